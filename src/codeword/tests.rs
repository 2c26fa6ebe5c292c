use super::*;
use crate::code::Components::{Fire, Searched};
use crate::code::Construction::{self, *};
use crate::engine::{CpuEngine, ReferenceEngine};

fn codec(construction: Construction, shape: &str, cell: Cell) -> Result<Codec> {
    Codec::new(&Code::new(construction, &shape.parse()?)?, cell)
}

fn codecs() -> impl Iterator<Item = Codec> {
    let constructions = [
        Single,
        Burst2,
        Line3,
        SemicrossPair { radius: 1 },
        SemicrossPair { radius: 2 },
        CrossPair { radius: 1 },
        SquarePair { edge: 3 },
        Semicross { components: Searched },
        Cross { components: Fire },
    ];
    let shapes = ["61", "9x7", "5x1x6x7"];
    let codes = constructions.into_iter().flat_map(move |kind| shapes.map(|shape| (kind, shape)));
    let cells = [Cell::Bit, Cell::Bytes(1), Cell::Bytes(5)];
    codes.flat_map(move |(kind, shape)| cells.map(|cell| codec(kind, shape, cell).unwrap()))
}

/// The bits of one cell.
fn bits(cell: Cell, position: usize) -> Range<usize> {
    let width = cell.bytes_for(8);
    position * width..(position + 1) * width
}

fn bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] >> (index % 8) & 1 == 1
}

/// Seeded messages, with their padding bits clear.
fn messages(codec: &Codec, count: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(5);
    let length = bits(codec.cell, codec.message_cells()).start;
    let mut message = || Bits::from_ones((0..length).filter(|_| random.bool()));
    (0..count).flat_map(|_| message().to_le_bytes(codec.message_bytes())).collect()
}

#[test]
fn codewords_hold_the_message_unchanged_and_have_no_syndrome() {
    for codec in codecs() {
        let messages = messages(&codec, 3);
        let arrays = codec.encode(&CpuEngine::new(), &messages).unwrap();
        assert_eq!(arrays, codec.encode(&ReferenceEngine, &messages).unwrap());
        assert!(codec.syndromes(&ReferenceEngine, &arrays).unwrap().iter().all(|&byte| byte == 0));
        assert_eq!(codec.check_cells().len(), codec.code.redundancy());
        let cells = (0..codec.code.shape().cells()).filter(|at| !codec.check_cells().contains(at));
        let places = cells.flat_map(|at| bits(codec.cell, at));
        assert!(places.enumerate().all(|(from, to)| bit(&messages, from) == bit(&arrays, to)));
        assert_eq!(codec.extract(&arrays).unwrap(), messages, "{:?}", codec.code);
    }
}

#[test]
fn each_lane_of_each_array_may_have_its_own_error() {
    for codec in codecs() {
        let original = codec.encode(&ReferenceEngine, &messages(&codec, 12)).unwrap();
        let (mut arrays, mut expected) = (original.clone(), vec![Correction::Clean]);
        for (array, seed) in arrays.chunks_mut(codec.array_bytes()).zip((0..).step_by(64)).skip(1) {
            let mut flipped = 0;
            for lane in bits(codec.cell, 0) {
                for position in codec.code.sample_error(seed + lane as u64) {
                    let index = bits(codec.cell, position).start + lane;
                    array[index / 8] ^= 1 << (index % 8);
                    flipped += 1;
                }
            }
            expected.push(Correction::Corrected { bits: flipped });
        }
        assert_eq!(codec.correct(&CpuEngine::new(), &mut arrays).unwrap(), expected);
        assert_eq!(arrays, original, "{:?}", codec.code);
    }
}

#[test]
fn an_array_with_one_bad_lane_is_left_alone() {
    let codec = codec(CrossPair { radius: 1 }, "9x9", Cell::Bytes(1)).unwrap();
    let mut array = vec![0; 81];
    (array[3], array[0], array[40]) = (0b01, 0b10, 0b10);
    let before = array.clone();
    assert_eq!(codec.correct(&ReferenceEngine, &mut array).unwrap(), [Correction::Uncorrectable]);
    assert_eq!(array, before);
}

#[test]
fn padding_bits_are_ignored() {
    let codec = codec(Single, "7", Cell::Bit).unwrap();
    assert_eq!(codec.encode(&ReferenceEngine, &[0xff]).unwrap(), [0x7f]);
    assert_eq!(codec.correct(&ReferenceEngine, &mut [0xff]).unwrap(), [Correction::Clean]);
    assert_eq!(codec.extract(&[0xff]).unwrap(), [0x0f]);
}

#[test]
fn bad_requests_are_refused_and_empty_batches_are_not() {
    assert!(matches!(codec(Line3, "2x2", Cell::Bit), Err(Error::Invalid { .. })));
    assert!(matches!(codec(Single, "9", Cell::Bytes(0)), Err(Error::Invalid { .. })));
    let codec = codec(Single, "7", Cell::Bytes(2)).unwrap();
    assert!(matches!(codec.encode(&ReferenceEngine, &[0; 9]), Err(Error::Invalid { .. })));
    assert!(matches!(codec.correct(&ReferenceEngine, &mut [0; 13]), Err(Error::Invalid { .. })));
    assert!(matches!(codec.extract(&[0; 15]), Err(Error::Invalid { .. })));
    assert!(codec.encode(&ReferenceEngine, &[]).unwrap().is_empty());
    assert!(codec.correct(&ReferenceEngine, &mut []).unwrap().is_empty());
}
