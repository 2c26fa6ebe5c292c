//! Finds one damaged array in a batch: the GPU computes the syndromes, and the CPU decodes.

use hdecc::code::{Construction, Decoded};
use hdecc::engine::gpu::GpuEngine;
use hdecc::{Batch, Cell, Code, Engine};

fn main() -> hdecc::Result<()> {
    let code = Code::new(Construction::Burst2, &"16x16x16".parse()?)?;
    let array_bytes = Cell::Bit.bytes_for(code.shape().cells());
    let mut data = vec![0; 10_000 * array_bytes];
    fastrand::fill(&mut data);

    let engine = GpuEngine::new()?;
    println!("running on {}", engine.device());
    let mut syndromes = engine.syndromes(&Batch::new(&code, Cell::Bit, &data)?)?;

    // Two neighbouring cells of array 1234 flip.
    data[1234 * array_bytes + 100] ^= 0b11;

    // Adding the new syndromes to the old leaves those of the errors alone. This time the call is
    // the async one, which any executor can run.
    let damaged = Batch::new(&code, Cell::Bit, &data)?;
    pollster::block_on(engine.accumulate_async(&damaged, &mut syndromes))?;

    for (array, syndrome) in syndromes.chunks(Cell::Bit.bytes_for(code.redundancy())).enumerate() {
        if let Decoded::Cells(cells) = code.decode(syndrome)? {
            let places: Vec<_> = cells.iter().map(|&cell| code.shape().coordinates(cell)).collect();
            println!("array {array} is damaged at {places:?}");
        }
    }
    Ok(())
}
