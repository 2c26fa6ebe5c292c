//! Shortened cyclic codes of low degree as components: a burst code first, then locators.

use std::iter::successors;
use std::sync::OnceLock;

use super::scheme::{Colours, Numbers, Scheme};
use crate::algebra::{Poly, word_over_x, word_times_x};
use crate::code::recipe::invalid;
use crate::{Error, Result};

pub(super) const MAX_DEGREE: usize = 32;
const MAX_BURST: usize = MAX_DEGREE / 2;
/// Decoding walks along a component, and so does each trial of the search.
const MAX_LENGTH: usize = 1 << 16;

/// Refuses a scheme whose components could not be searched for or decoded quickly.
pub(super) fn check_limits(scheme: &Scheme) -> Result<()> {
    let what = "the first burst length with searched components (Fire components have no limit)";
    Error::check_limit(what, scheme.colourings[0].burst as u64, MAX_BURST as u64)?;
    let longest = scheme.colourings.iter().map(|colours| colours.length).max().unwrap_or(0);
    let what = "the number of colours with searched components (Fire components have no limit)";
    Error::check_limit(what, longest as u64, MAX_LENGTH as u64)
}

/// The columns of a component, without end.
pub(super) fn columns(generator: u64) -> impl Iterator<Item = u32> {
    successors(Some(1), move |&power| Some(word_times_x(power, generator)))
        .map(|power| power as u32)
}

#[derive(Debug)]
pub(super) struct Searched {
    generator: u64,
    placements: Placements,
    columns: OnceLock<Vec<u32>>,
}

impl Searched {
    pub(super) fn new(scheme: &Scheme, colouring: usize, generator: &Poly) -> Result<Self> {
        check_limits(scheme)?;
        if !(1..=MAX_DEGREE).contains(&generator.degree()) || !generator.0.get(0) {
            return Err(invalid(format!(
                "a searched component needs a constant term and a degree from 1 to {MAX_DEGREE}"
            )));
        }
        let placements = Placements::new(scheme, colouring);
        Ok(Self { generator: generator.0.word(0), placements, columns: OnceLock::new() })
    }

    pub(super) fn generator(&self) -> Poly {
        Poly::from_u64(self.generator)
    }

    /// For the first component: the rising colours of the burst that has this syndrome. Those of
    /// a burst that wraps begin below zero.
    pub(super) fn burst(&self, colours: &Colours, syndrome: u64) -> Option<Numbers> {
        let listed = |start: i64, pattern: u64| {
            (0..colours.burst as i64)
                .filter(|bit| pattern >> bit & 1 == 1)
                .map(|bit| start + bit)
                .collect()
        };
        // Error trapping: dividing by x moves the burst down until it is its own remainder.
        let mut moved = syndrome;
        for start in 0..colours.length {
            if moved & 1 == 1 && moved >> colours.burst.min(colours.length - start) == 0 {
                return Some(listed(colours.lowest + start as i64, moved));
            }
            moved = word_over_x(moved, self.generator);
        }
        // The part of a wrapped burst that follows the wrap is its own remainder too.
        (1..colours.burst).filter(|_| colours.wraps).find_map(|before| {
            let last = &self.columns(colours)[colours.length - before..];
            (1..1u64 << before).step_by(2).find_map(|tail| {
                let chosen = (0..before).filter(|bit| tail >> bit & 1 == 1);
                let head = chosen.fold(syndrome, |rest, bit| rest ^ u64::from(last[bit]));
                (head >> (colours.burst - before) == 0)
                    .then(|| listed(-(before as i64), head << before | tail))
            })
        })
    }

    /// For the other components: the colour of each cell whose first colour is in `burst`.
    pub(super) fn locate(
        &self,
        colours: &Colours,
        burst: &[i64],
        syndrome: u64,
    ) -> Option<Numbers> {
        let columns = self.columns(colours);
        self.placements.of(colours, burst).find_map(|placement| {
            let mut candidates = placement.syndromes(colours, columns);
            let (centre, _) = candidates.find(|&(_, sum)| u64::from(sum) == syndrome)?;
            Some(placement.offsets.iter().map(|offset| centre + offset).collect())
        })
    }

    fn columns(&self, colours: &Colours) -> &[u32] {
        self.columns.get_or_init(|| columns(self.generator).take(colours.length).collect())
    }
}

/// The ways in which a burst of first colours can lie in a cluster, as one locator sees them.
#[derive(Debug)]
pub(super) struct Placements {
    /// For each cell of a cluster, its offset in the first colouring and in the locator's.
    cells: Vec<(i64, i64)>,
}

/// One choice of the arms that failed.
pub(super) struct Placement {
    /// The cells' colours, from the centre's.
    pub(super) offsets: Numbers,
    /// The lowest colour that the centre can have. Others follow at steps of one burst length.
    lowest_centre: i64,
}

impl Placements {
    pub(super) fn new(scheme: &Scheme, colouring: usize) -> Self {
        Self { cells: scheme.offsets(0).into_iter().zip(scheme.offsets(colouring)).collect() }
    }

    pub(super) fn of(&self, colours: &Colours, burst: &[i64]) -> impl Iterator<Item = Placement> {
        self.cells.iter().filter_map(move |&(first_offset, _)| {
            let centre = burst.first()? - first_offset;
            let offset = |colour: &i64| {
                self.cells.iter().find(|cell| cell.0 == colour - centre).map(|cell| cell.1)
            };
            let offsets = burst.iter().map(offset).collect::<Option<_>>()?;
            let above = (colours.residue(centre) - colours.lowest).rem_euclid(colours.burst as i64);
            Some(Placement { offsets, lowest_centre: colours.lowest + above })
        })
    }
}

impl Placement {
    /// Each colour that the centre can have, with the syndrome that the cells then give.
    pub(super) fn syndromes(
        &self,
        colours: &Colours,
        columns: &[u32],
    ) -> impl Iterator<Item = (i64, u32)> {
        let centres = self.lowest_centre..colours.lowest + colours.length as i64;
        centres.step_by(colours.burst).filter_map(move |centre| {
            let add = |sum, offset| Some(sum ^ columns[colours.position(centre + offset)?]);
            Some((centre, self.offsets.iter().try_fold(0, add)?))
        })
    }
}
