//! The damage that a drill does.

use std::ops::Range;

use fastrand::Rng;

use crate::Cell;
use crate::archive::hash::BLOCK;
use crate::archive::layout::Layout;
use crate::archive::plan::Cover;

const SECTOR: u64 = BLOCK as u64;
const FLIPS_PER_GIB: u64 = 10_000;
const MOST_CLUSTERS: u64 = 1000;

pub(super) enum Harm {
    Flip {
        bit: u64,
    },
    Zero(Range<u64>),
    Garble(Range<u64>),
    CutTo(u64),
    /// Zeros the sidecar's first sector, or its first page if that sector is all there is.
    WipeSidecarHeader,
}

pub(super) struct Fault {
    pub(super) name: String,
    pub(super) promised: bool,
    pub(super) harm: Vec<Harm>,
}

/// Everything that the cover promises, and then more than it does.
pub(super) fn for_cover(cover: &Cover, layout: &Layout) -> Vec<Fault> {
    let (length, random) = (layout.file_bytes(), &mut Rng::with_seed(layout.file_bytes()));
    let mut faults = Vec::new();
    let mut promise = |name: String, harm| faults.push(Fault { name, promised: true, harm });
    let mut too_long = 1 << 20;
    match *cover {
        Cover::Everything if length == 0 => {}
        Cover::Everything => promise("every byte garbled".into(), vec![Harm::Garble(0..length)]),
        Cover::Faults { run, with_flips, sectors } => {
            let count = ((length >> 10) * FLIPS_PER_GIB / (1 << 20)).clamp(1, 1 << 20);
            let flips = |random: &mut Rng| -> Vec<Harm> {
                (0..count).map(|_| Harm::Flip { bit: random.u64(..length * 8) }).collect()
            };
            let name = if count == 1 {
                "a bit flip".into()
            } else {
                format!("{count} scattered bit flips")
            };
            promise(name.clone(), flips(random));
            if sectors > 0 {
                let garble = |_| {
                    let start = random.u64(..length) / SECTOR * SECTOR;
                    Harm::Garble(start..length.min(start + SECTOR))
                };
                let name = if sectors == 1 { "a 4 KiB sector" } else { "three 4 KiB sectors" };
                promise(format!("{name} garbled"), (0..sectors).map(garble).collect());
            }
            if run > 0 {
                let size = format!("{} KiB", run >> 10);
                promise(
                    format!("a run of {size} zeroed"),
                    vec![Harm::Zero(somewhere(run, length, random))],
                );
                promise(
                    format!("a run of {size} garbled"),
                    vec![Harm::Garble(somewhere(run, length, random))],
                );
                promise(
                    format!("the last {size} cut off"),
                    vec![Harm::CutTo(length.saturating_sub(run))],
                );
            }
            if with_flips {
                let mut harm = flips(random);
                harm.push(Harm::Garble(somewhere(run, length, random)));
                promise(format!("such a run and {name}"), harm);
            }
            too_long = too_long.max(2 * run);
        }
        Cover::Clusters { construction, of_elements, .. } => {
            let (arrays, harm) = clusters(layout, random);
            promise(format!("a {construction} error in each of {arrays} arrays"), harm);
            if of_elements {
                promise(
                    "the .npy header garbled".into(),
                    vec![Harm::Garble(0..layout.regions()[0].length)],
                );
            }
        }
    }
    promise("the sidecar's header wiped".into(), vec![Harm::WipeSidecarHeader]);
    if *cover != Cover::Everything {
        let run = somewhere(too_long, length, random);
        let name = format!("a run of {} KiB garbled", (run.end - run.start).div_ceil(1024));
        faults.push(Fault { name, promised: false, harm: vec![Harm::Garble(run)] });
    }
    faults
}

fn somewhere(run: u64, length: u64, random: &mut Rng) -> Range<u64> {
    let start = random.u64(..=length.saturating_sub(run));
    start..length.min(start + run)
}

/// An error of the model in each of the last region's first arrays, and the number of those.
fn clusters(layout: &Layout, random: &mut Rng) -> (u64, Vec<Harm>) {
    let region = layout.regions().last().expect("an empty file has no cover by clusters");
    let length = layout.file_bytes();
    let most = MOST_CLUSTERS.min(((4 << 20) / region.cell.bytes_for(1) as u64).max(1));
    let arrays = region.length.div_ceil(region.array_bytes()).min(most);
    let mut harm = Vec::new();
    for array in 0..arrays {
        let start = length - region.length + array * region.array_bytes();
        let harm_of = |cell: usize| match region.cell {
            Cell::Bit => Some(start * 8 + cell as u64)
                .filter(|bit| bit / 8 < length)
                .map(|bit| Harm::Flip { bit }),
            Cell::Bytes(width) => {
                let first = start + cell as u64 * width as u64;
                (first < length).then(|| Harm::Garble(first..length.min(first + width as u64)))
            }
        };
        // Cells in the padding of a short last array do not exist, and the rest are still an error.
        let error: Vec<Harm> =
            region.code.sample_error(random.u64(..)).into_iter().filter_map(harm_of).collect();
        harm.extend(if error.is_empty() { harm_of(0).into_iter().collect() } else { error });
    }
    (arrays, harm)
}
