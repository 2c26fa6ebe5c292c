//! Puts a message in a cube of bytes, wipes out a whole cross of cells, and gets it back.
//!
//! Run it with `cargo run --example encode_damage_decode`.

use hdecc::code::{Components, Construction};
use hdecc::codeword::Codec;
use hdecc::engine::CpuEngine;
use hdecc::{Cell, Code, Shape};

fn main() -> hdecc::Result<()> {
    let shape = Shape::new(&[16, 16, 16])?;
    let code = Code::new(Construction::Cross { components: Components::Auto }, &shape)?;
    let codec = Codec::new(&code, Cell::Bytes(1))?;
    let engine = CpuEngine::new();

    let text = b"Errors come in clusters. ".iter().copied().cycle();
    let message: Vec<u8> = text.take(codec.message_bytes()).collect();
    let mut array = codec.encode(&engine, &message)?;
    println!("{} message bytes and {} check bytes fill {shape}", message.len(), code.redundancy());

    let cross = [[5, 9, 3], [4, 9, 3], [6, 9, 3], [5, 8, 3], [5, 10, 3], [5, 9, 2], [5, 9, 4]];
    for position in cross.iter().filter_map(|cell| shape.position(cell)) {
        array[position] = 0;
    }
    assert_ne!(codec.extract(&array)?, message);
    println!("zeroed the cell {:?} and its six neighbours", cross[0]);

    let corrections = codec.correct(&engine, &mut array)?;
    assert_eq!(codec.extract(&array)?, message);
    println!("{:?}, and the message is back", corrections[0]);
    Ok(())
}
