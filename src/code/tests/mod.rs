use super::Construction::*;
use super::*;

#[test]
fn decodes() {
    for construction in [
        Single,
        Burst2,
        Line3,
        SemicrossPair { radius: 1 },
        SemicrossPairD { radius: 1 },
        SemicrossPairD { radius: 9 },
        CrossPair { radius: 1 },
        CrossPair { radius: 2 },
        SquarePair { edge: 3 },
    ] {
        for shape in ["1", "2", "2x2", "5x7", "3x21", "3x1x4x5", "100"] {
            let code = Code::new(construction, &shape.parse().unwrap()).unwrap();
            let code = Code::from_recipe(&code.recipe()).unwrap();
            assert_eq!(code.errors().count() as u64, code.correctable_errors());
            for error in code.errors() {
                let mut syndrome = Bits::default();
                error.iter().for_each(|&cell| syndrome ^= &code.matrix().column(cell));
                assert_eq!(
                    code.decode_bits(&syndrome),
                    Decoded::Cells(Cells(error.into())),
                    "{code:?}"
                );
            }
        }
    }
    assert_eq!(
        Code::new(SemicrossPairD { radius: 9 }, &"8191".parse().unwrap()).unwrap().redundancy(),
        31
    );
}
