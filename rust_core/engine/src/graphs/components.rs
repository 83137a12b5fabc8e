//! Strongly connected components, by Tarjan's algorithm on a stack of its own.

use super::lists::Lists;

const NONE: u32 = u32::MAX;

/// For each vertex, a vertex that stands for its component.
pub fn strong_components(successors: &Lists<u32>) -> Vec<u32> {
    let vertices = successors.len();
    let mut component = vec![NONE; vertices];
    // The lowest place in `open` that each visited vertex is known to reach.
    let mut lowest = vec![NONE; vertices];
    let (mut open, mut path) = (Vec::new(), Vec::new());
    for start in 0..vertices as u32 {
        let mut entering = (lowest[start as usize] == NONE).then_some(start);
        loop {
            if let Some(vertex) = entering.take() {
                lowest[vertex as usize] = open.len() as u32;
                path.push((vertex, open.len(), successors[vertex].iter()));
                open.push(vertex);
            }
            let Some((vertex, place, rest)) = path.last_mut() else { break };
            let (vertex, place) = (*vertex, *place);
            entering = rest.find(|&&next| lowest[next as usize] == NONE).copied();
            if entering.is_some() {
                continue;
            }
            path.pop();
            let unplaced = successors[vertex].iter().filter(|&&v| component[v as usize] == NONE);
            let reach = unplaced.map(|&v| lowest[v as usize]).fold(place as u32, u32::min);
            lowest[vertex as usize] = reach;
            if reach == place as u32 {
                open.drain(place..).for_each(|member| component[member as usize] = vertex);
            }
        }
    }
    component
}
