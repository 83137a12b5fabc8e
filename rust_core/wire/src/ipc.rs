//! Measures an Arrow IPC stream from its headers, before anything in it is decompressed.

use arrow_ipc::{RecordBatch, root_as_message};

const CONTINUATION: &[u8] = &[0xff; 4];
const CUT_SHORT: &str = "the Arrow stream is cut short";
const DAMAGED: &str = "the Arrow stream is damaged";

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct IpcSize {
    /// Of all buffers, once decompressed, and of the dictionaries again for each batch.
    pub bytes: u64,
    /// Of all columns together. Some types hold any number of values in no bytes.
    pub values: u64,
}

/// Whether the bytes start like Arrow IPC, as a stream or as a file. No JSON does.
pub fn is_ipc(bytes: &[u8]) -> bool {
    bytes.starts_with(CONTINUATION) || bytes.starts_with(b"ARROW1")
}

pub fn ipc_size(mut stream: &[u8]) -> Result<IpcSize, &'static str> {
    if stream.starts_with(b"ARROW1") {
        return Err("this is the Arrow file format; send the stream format");
    }
    let (mut size, mut dictionary_bytes) = (IpcSize::default(), 0);
    while !stream.is_empty() {
        let mut take = |count: i64| {
            let count = usize::try_from(count).map_err(|_| DAMAGED)?;
            stream.split_off(..count).ok_or(CUT_SHORT)
        };
        if take(4)? != CONTINUATION {
            return Err(DAMAGED);
        }
        let length = i32::from_le_bytes(take(4)?.try_into().expect("four bytes were taken"));
        if length == 0 {
            // A reader would stop here, and whatever follows would be lost without a word.
            return if stream.is_empty() { Ok(size) } else { Err("bytes follow the Arrow stream") };
        }
        let message = root_as_message(take(length.into())?).map_err(|_| DAMAGED)?;
        let body = take(message.bodyLength())?;
        let dictionary = || message.header_as_dictionary_batch()?.data();
        if let Some(batch) = message.header_as_record_batch().or_else(dictionary) {
            // Before version 5, compression was declared where this does not look.
            if message.version() < arrow_ipc::MetadataVersion::V5
                && message.custom_metadata().is_some()
            {
                return Err("the Arrow stream is of a version before 1.0");
            }
            let before = size.bytes;
            size.add(&batch, body).ok_or(DAMAGED)?;
            let own = size.bytes - before;
            // Each batch is checked against the whole dictionary, and each delta copies it.
            size.bytes = size.bytes.saturating_add(dictionary_bytes);
            if dictionary().is_some() {
                dictionary_bytes = dictionary_bytes.saturating_add(own);
            }
        }
    }
    Ok(size)
}

impl IpcSize {
    fn add(&mut self, batch: &RecordBatch, body: &[u8]) -> Option<()> {
        for node in batch.nodes().into_iter().flatten() {
            self.values = self.values.saturating_add(node.length().try_into().ok()?);
        }
        for buffer in batch.buffers().into_iter().flatten() {
            let stored = body.get(usize::try_from(buffer.offset()).ok()?..)?;
            let stored = stored.get(..usize::try_from(buffer.length()).ok()?)?;
            // A compressed buffer starts with its full length, or with -1 if it was left as it was.
            let declared = stored.first_chunk().filter(|_| batch.compression().is_some());
            let full = declared.map_or(0, |&length| i64::from_le_bytes(length));
            self.bytes = self.bytes.saturating_add(full.max(stored.len() as i64) as u64);
        }
        Some(())
    }
}
