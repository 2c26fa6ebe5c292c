//! A picture of a code's cluster, in the plane of two axes.

use hdecc::Shape;
use hdecc::code::Construction;

/// Longer arms and sides are drawn at this length.
const LONGEST: usize = 6;

/// The lines of the picture, with its key beside it.
pub fn draw(construction: Construction, shape: &Shape) -> Vec<String> {
    use Construction::*;
    // How far the cluster goes from its centre: back along each axis, down, and across.
    let (back, down, across) = match construction {
        Burst2 => (0, 0, 1),
        Line3 => (0, 0, 2),
        SemicrossPair { radius } | SemicrossPairD { radius } => (0, radius, radius),
        CrossPair { radius } => (radius, radius, radius),
        SquarePair { edge } => (0, edge - 1, edge - 1),
        Semicross { .. } => (0, 1, 1),
        Cross { .. } => (1, 1, 1),
        _ => (0, 0, 0),
    };
    let pair =
        across > 0 && !matches!(construction, Burst2 | Line3 | Semicross { .. } | Cross { .. });
    let mut key = vec![match construction {
        Single => "# the cell that may fail",
        _ if pair => "# an error: any one or two of the cells",
        _ => "# any of these cells may fail together",
    }];
    key.extend((pair && across + down + back > 1).then_some("o the rest of the cluster"));
    let axes = shape.edges().iter().filter(|&&edge| edge > 1).count();
    key.extend(match construction {
        Burst2 | Line3 if axes > 1 => Some("The line may follow any axis."),
        SquarePair { .. } if axes > 2 => Some("The square may lie along any two axes."),
        _ if down > 0 && axes > 2 => Some("Each further axis has arms too."),
        _ => None,
    });
    key.extend((across > LONGEST).then_some("The cluster is larger than drawn."));

    let [back, down, across] = [back, down, across].map(|length| length.min(LONGEST) as isize);
    let square = matches!(construction, SquarePair { .. });
    let (rows, failed) = match axes {
        ..2 => (0..=0, [(0, -back), (0, across)]),
        _ if square => (-1..=down + 1, [(0, 0), (down, across)]),
        _ => (-back - 1..=down + 1, [(down, 0), (0, across)]),
    };
    let mark = |row: isize, column: isize| {
        let in_box = (-back..=down).contains(&row) && (-back..=across).contains(&column);
        match in_box && (square || row == 0 || column == 0) {
            false => ". ",
            true if pair && !failed.contains(&(row, column)) => "o ",
            true => "# ",
        }
    };
    let picture: Vec<String> = rows
        .map(|row| (-back - 1..=across + 1).map(|column| mark(row, column)).collect())
        .collect();
    let line = |index: usize| {
        let marks = picture.get(index).map_or("", String::as_str);
        let words = key.get(index).unwrap_or(&"");
        format!("{marks:<0$}   {words}", picture[0].len()).trim_end().to_owned()
    };
    (0..picture.len().max(key.len())).map(line).collect()
}
