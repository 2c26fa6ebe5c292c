//! The test that a pipeline passes before it sees real data.

use super::GpuEngine;
use super::background::offload;
use super::job::{Job, Source, Task};
use super::kernel::{Access, GROUP_SIZE, Kernel, Reach, Strands};
use super::tile::{Geometry, Tile};
use crate::engine::ReferenceEngine;
use crate::{Batch, Cell, Engine, Error, GpuFault, Result};

/// One more than a thread takes at once.
const ARRAYS: usize = 9;

/// A small tile of the kind that `kernel` is for: the start of a few arrays.
fn sample(real: &Geometry, kernel: &Kernel, window: usize) -> (Geometry, Tile) {
    let (cell, units, padding) = match (kernel.reach(), kernel) {
        (Some(Reach { words, access }), _) => {
            let width = match access {
                Access::Workgroup => 4 * words * GROUP_SIZE,
                Access::Vector => 48,
                _ if real.unit_bytes() <= 8 => real.unit_bytes(),
                Access::Word => 20,
                Access::Byte => 19,
            };
            (Cell::Bytes(width), 150, 0)
        }
        (None, Kernel::BitInline { aligned, .. }) => (Cell::Bit, window, usize::from(!aligned)),
        (None, Kernel::BitMasked { aligned: true, .. }) => (Cell::Bit, 5, 0),
        (None, _) => (Cell::Bit, 5, 1),
    };
    let geometry = Geometry { cell, skipped: 0, ..*real };
    let (units, unit_pitch) = (units.min(window), geometry.unit_bytes());
    // Seven bytes between the arrays put them at many different alignments.
    let array_pitch = units * unit_pitch + 7 * padding;
    let tile =
        Tile { arrays: 0..ARRAYS, units: 0..units, slice: 0..unit_pitch, array_pitch, unit_pitch };
    (Geometry { array_bytes: array_pitch, bytes: ARRAYS * array_pitch, ..geometry }, tile)
}

impl GpuEngine {
    pub(super) async fn known_answer_test(
        &self,
        real: Job<'_>,
        kernel: &Kernel,
        pipeline: &wgpu::ComputePipeline,
    ) -> Result<()> {
        let Some(window) = self.windows(&real.geometry).next() else { return Ok(()) };
        let (geometry, mut tile) = sample(&real.geometry, kernel, window.len());
        let planes = kernel.planes(geometry.rows);
        // Under small limits the sample shrinks too.
        let budget = self.context.budget(planes, false);
        tile.units.end = tile.units.end.min((budget.input_bytes / tile.unit_pitch).max(1));
        let output = geometry.cell.bytes_for(geometry.rows).max(4 * geometry.rows) * 2;
        let room = (budget.input_bytes / tile.array_pitch).min(budget.output_bytes / output);
        tile.arrays.end = room.clamp(1, ARRAYS);

        let mut data = vec![0; geometry.bytes];
        fastrand::Rng::with_seed(1).fill(&mut data);
        let table = self.table(real.code, geometry.cell, window).await?;
        let job = Job { code: real.code, geometry, source: Source::Host(&data) };
        let params = kernel.params(geometry.rows, &tile, 0, Strands::Exactly(2));
        let task = Task { tile: tile.clone(), kernel: kernel.clone(), params, binding: 0..0 };
        let mut answer = vec![0; tile.arrays.len() * geometry.cell.bytes_for(geometry.rows)];
        let mut sink = |(), words: Vec<u32>| geometry.scatter(&tile, planes, &words, &mut answer);
        let mut stream = self.ring.stream(None);
        task.launch(job, (pipeline, &table.buffer), None, &mut stream, (), &mut sink).await?;
        stream.drain(&mut sink).await?;
        answer[0] ^= u8::from(self.context.settings.injector.miscompiles());

        let code = real.code.clone();
        let length =
            (tile.units.len() * tile.unit_pitch).min(geometry.cell.bytes_for(code.shape().cells()));
        offload(move || {
            let mut expected = Vec::new();
            for array in data.chunks(geometry.array_bytes).take(tile.arrays.len()) {
                let batch = Batch::new(&code, geometry.cell, &array[..length])?;
                expected.extend(ReferenceEngine.syndromes(&batch)?);
            }
            let wrong = Error::gpu(GpuFault::WrongAnswer, "a shader failed its known-answer test");
            if answer == expected { Ok(()) } else { Err(wrong) }
        })
        .await
    }
}
