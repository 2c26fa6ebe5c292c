//! The tensors of a safetensors file.

use std::ops::Range;

use safetensors::tensor::Metadata;

/// Real headers stay far below this, and parsing one takes several times its size.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// Each tensor's bytes in the file and its name, in file order. `read` gives the file's first bytes.
pub(in crate::archive) fn list(
    read: impl Fn(usize) -> Option<Vec<u8>>,
) -> Option<Vec<(Range<u64>, String)>> {
    let length = u64::from_le_bytes(read(8)?.try_into().ok()?);
    if length > MAX_HEADER_BYTES {
        return None;
    }
    let data = 8 + length;
    let metadata: Metadata = serde_json::from_slice(&read(data as usize)?[8..]).ok()?;
    let place = |offset: usize| data.saturating_add(offset as u64);
    let mut tensors: Vec<_> = metadata
        .tensors()
        .into_iter()
        .map(|(name, info)| (place(info.data_offsets.0)..place(info.data_offsets.1), name))
        .filter(|(bytes, _)| !bytes.is_empty())
        .collect();
    tensors.sort_by_key(|(bytes, _)| bytes.start);
    Some(tensors)
}
