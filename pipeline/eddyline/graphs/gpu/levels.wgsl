// One level of V-FEC or T-FEC. `expand` tries a chunk of the edges that leave the level's paths, one
// thread an edge, so a hub's list is split like any other. `scan` then numbers the edges that leave
// the new paths. No loop may be long: lavapipe ends one after 65,535 turns without a word.

const BLOCK = 64u;

struct Edge {
    // A root may use the edges whose key is at least its rank.
    key: u32,
    head: u32,
    id: u32,
}

// A path is its last step and a link to the rest, which stays in the buffer until it is done with.
struct Path {
    parent: u32,
    vertex: u32,
    // The edge to `vertex`. At the root of a triplet, the edge from `goal` back to the root.
    edge: u32,
    // Reaching it closes a cycle: the root, or the triplet's first vertex.
    goal: u32,
    rank: u32,
    // Bit `v % 32` for each vertex, which spares most walks back along the path.
    seen: u32,
    // Where the edges to try begin.
    first: u32,
    // How many there are; after `scan`, how many the paths before it in its block have.
    offset: u32,
}

struct Chunk {
    // The level's paths from the chunk's first block on, and how many blocks the chunk touches.
    start: u32,
    end: u32,
    blocks: u32,
    // The edges of the first block that earlier chunks tried, and how many this one does.
    skip: u32,
    size: u32,
    // The edges on each of those paths, and on a cycle that closes now.
    depth: u32,
    length: u32,
    extends_paths: u32,
    lists_cycles: u32,
    // Where new paths go.
    free: u32,
}

struct Status {
    paths: atomic<u32>,
    cycles: atomic<u32>,
    // Proof that the kernels ran.
    done: u32,
    // The edges that leave each block of new paths.
    totals: array<u32>,
}

@group(0) @binding(0) var<uniform> chunk: Chunk;
// Each vertex's edges, in order of key.
@group(0) @binding(1) var<storage, read> starts: array<u32>;
@group(0) @binding(2) var<storage, read> edges: array<Edge>;
// How many edges leave the chunk's blocks before each.
@group(0) @binding(3) var<storage, read> block_offsets: array<u32>;
@group(0) @binding(4) var<storage, read_write> paths: array<Path>;
@group(0) @binding(5) var<storage, read_write> cycles: array<u32>;
@group(0) @binding(6) var<storage, read_write> status: Status;

@compute @workgroup_size(64)
fn expand(@builtin(global_invocation_id) thread: vec3<u32>) {
    if thread.x >= chunk.size {
        return;
    }
    let block = block_of(chunk.skip + thread.x);
    let in_block = chunk.skip + thread.x - block_offsets[block];
    let place = path_of(chunk.start + block * BLOCK, in_block);
    let path = paths[place];
    let edge = edges[path.first + in_block - path.offset];
    let bit = 1u << (edge.head % 32u);

    if edge.head == path.goal {
        let row = atomicAdd(&status.cycles, 1u);
        if chunk.lists_cycles != 0u {
            list(row * chunk.length, place, edge.id);
        }
        return;
    }
    if chunk.extends_paths == 0u {
        return;
    }
    if (path.seen & bit) != 0u {
        if passes(place, edge.head) {
            return;
        }
    }
    let first = first_open_edge(edge.head, path.rank);
    let count = starts[edge.head + 1u] - first;
    if count > 0u {
        let longer = Path(place, edge.head, edge.id, path.goal, path.rank, path.seen | bit, first, count);
        paths[chunk.free + atomicAdd(&status.paths, 1u)] = longer;
    }
}

@compute @workgroup_size(64)
fn scan(@builtin(global_invocation_id) thread: vec3<u32>) {
    if thread.x == 0u {
        status.done = 1u;
    }
    let start = thread.x * BLOCK;
    let end = min(start + BLOCK, atomicLoad(&status.paths));
    if start >= end {
        return;
    }
    var total = 0u;
    for (var place = chunk.free + start; place < chunk.free + end; place++) {
        let count = paths[place].offset;
        paths[place].offset = total;
        total += count;
    }
    status.totals[thread.x] = total;
}

fn block_of(edge: u32) -> u32 {
    var low = 0u;
    var high = chunk.blocks;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if block_offsets[middle] <= edge { low = middle; } else { high = middle; }
    }
    return low;
}

fn path_of(block_start: u32, edge: u32) -> u32 {
    var low = block_start;
    var high = min(block_start + BLOCK, chunk.end);
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if paths[middle].offset <= edge { low = middle; } else { high = middle; }
    }
    return low;
}

fn first_open_edge(vertex: u32, rank: u32) -> u32 {
    var low = starts[vertex];
    var high = starts[vertex + 1u];
    while low < high {
        let middle = low + (high - low) / 2u;
        if edges[middle].key < rank { low = middle + 1u; } else { high = middle; }
    }
    return low;
}

fn passes(end: u32, vertex: u32) -> bool {
    var place = end;
    for (var step = 0u; step <= chunk.depth; step++) {
        if paths[place].vertex == vertex {
            return true;
        }
        place = paths[place].parent;
    }
    return false;
}

fn list(at: u32, end: u32, closing: u32) {
    cycles[at + chunk.depth] = closing;
    var place = end;
    for (var step = chunk.depth; step > 0u; step--) {
        cycles[at + step - 1u] = paths[place].edge;
        place = paths[place].parent;
    }
    if chunk.length > chunk.depth + 1u {
        cycles[at + chunk.length - 1u] = paths[place].edge;
    }
}
