//! Spells out the accounts of listed results, which takes Arrow's `take` longer than the search.

/// Most names are no longer than this. Copying a fixed size is one instruction, and not a call.
const BLOCK: usize = 16;

pub struct Names {
    /// Where each begins in `bytes`, and its length.
    spans: Vec<(u32, u32)>,
    /// With a block to spare after the last.
    bytes: Vec<u8>,
}

impl Names {
    /// From the buffers of an Arrow array of strings.
    pub fn new(offsets: &[i32], bytes: &[u8]) -> Self {
        let spans = offsets.windows(2).map(|ends| (ends[0] as u32, (ends[1] - ends[0]) as u32));
        Self { spans: spans.collect(), bytes: [bytes, &[0; BLOCK]].concat() }
    }

    /// The same buffers for these vertices' names, unless they pass Arrow's 2 GiB.
    pub fn take(
        &self,
        vertices: impl ExactSizeIterator<Item = u32>,
    ) -> Option<(Vec<i32>, Vec<u8>)> {
        let usual = self.bytes.len().div_ceil(self.spans.len().max(1)).min(4 * BLOCK);
        let mut bytes = vec![0; usual * vertices.len()];
        let (mut offsets, mut end) = (vec![0; vertices.len() + 1], 0);
        for (offset, vertex) in offsets[1..].iter_mut().zip(vertices) {
            let (start, length) = self.spans[vertex as usize];
            let (name, length) = (&self.bytes[start as usize..], length as usize);
            match (bytes[end..].first_chunk_mut::<BLOCK>(), name.first_chunk()) {
                (Some(room), Some(block)) if length <= BLOCK => *room = *block,
                _ => copy_with_care(&name[..length], &mut bytes, end),
            }
            end += length;
            *offset = i32::try_from(end).ok()?;
        }
        bytes.truncate(end);
        Some((offsets, bytes))
    }
}

#[inline(never)]
fn copy_with_care(name: &[u8], bytes: &mut Vec<u8>, at: usize) {
    if bytes.len() < at + name.len() + BLOCK {
        bytes.resize((at + name.len() + BLOCK).max(bytes.len() + bytes.len() / 4), 0);
    }
    bytes[at..][..name.len()].copy_from_slice(name);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn buffers<'a>(names: impl Iterator<Item = &'a Vec<u8>>) -> (Vec<i32>, Vec<u8>) {
        let (mut offsets, mut bytes) = (vec![0], Vec::new());
        for name in names {
            bytes.extend(name);
            offsets.push(bytes.len() as i32);
        }
        (offsets, bytes)
    }

    #[test]
    fn names_of_any_length_come_whole() {
        let rng = &mut fastrand::Rng::with_seed(0);
        for longest in [0, 3, 16, 17, 200].repeat(40) {
            let name = |_| (0..rng.usize(..=longest)).map(|_| rng.u8(..)).collect();
            let names: Vec<Vec<u8>> = (0..9).map(name).collect();
            let vertices = Vec::from_iter((0..rng.usize(..50)).map(|_| rng.u32(..9)));
            let (offsets, bytes) = buffers(names.iter());
            let taken = Names::new(&offsets, &bytes).take(vertices.iter().copied());
            assert_eq!(taken, Some(buffers(vertices.iter().map(|&v| &names[v as usize]))));
        }
    }
}
