//! Working memory that each thread keeps from one call to the next.

use std::cell::RefCell;

use super::simd::{LINE, Line};

/// Larger buffers go back to the allocator.
const KEPT_BYTES: usize = 1 << 20;

thread_local! {
    static SPARE: RefCell<Vec<Vec<Line>>> = const { RefCell::new(Vec::new()) };
}

/// Aligned memory that holds whatever its last user left.
pub(super) struct Scratch {
    buffer: Vec<Line>,
    bytes: usize,
}

impl Scratch {
    pub(super) fn new(bytes: usize) -> Self {
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop());
        let mut buffer = spare.ok().flatten().unwrap_or_default();
        if buffer.len() * LINE < bytes {
            buffer = vec![Line::ZERO; bytes.div_ceil(LINE)];
        }
        Self { buffer, bytes }
    }

    pub(super) fn zeroed(bytes: usize) -> Self {
        let mut scratch = Self::new(bytes);
        scratch.items::<u8>().fill(0);
        scratch
    }

    /// The memory as items whose size divides it.
    #[inline(always)]
    pub(super) fn items<T: bytemuck::Pod>(&mut self) -> &mut [T] {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.buffer);
        bytemuck::cast_slice_mut(&mut bytes[..self.bytes])
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if self.buffer.len() * LINE <= KEPT_BYTES {
            // A thread that is ending has no further use for it.
            let _ =
                SPARE.try_with(|spare| spare.borrow_mut().push(std::mem::take(&mut self.buffer)));
        }
    }
}
