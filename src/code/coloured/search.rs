//! The search for components: the first polynomial, by degree and then by value, that works.
//!
//! Work is counted in steps and never in time, so a request always has the same outcome. The
//! counting rules and both allowances decide which matrix `Components::Auto` gives: test vectors pin
//! them.

use super::scheme::{Colours, Numbers, Scheme};
use super::searched::{MAX_DEGREE, Placement, Placements, check_limits, columns};
use crate::algebra::ceil_log2;
use crate::{Error, Result};

/// The steps allowed when the caller named no components.
pub(super) const BRIEF: u64 = 1 << 29;
/// The steps allowed when searched components were asked for.
pub(super) const THOROUGH: u64 = 1 << 32;

/// A locator's trial has a slot for each syndrome.
const MAX_LOCATOR_DEGREE: usize = 22;

/// The generator of each component, unless finding them takes more than `allowed` steps.
pub(super) fn components(scheme: &Scheme, allowed: u64) -> Result<Vec<u64>> {
    check_limits(scheme)?;
    let mut work = Work { done: 0, allowed };
    let mut generators = vec![work.burst_code(&scheme.colourings[0])?];
    for colouring in 1..scheme.colourings.len() {
        generators.push(work.locator(scheme, colouring)?);
    }
    Ok(generators)
}

struct Work {
    done: u64,
    allowed: u64,
}

impl Work {
    fn first_generator(
        &mut self,
        least_degree: usize,
        most_degree: usize,
        mut works: impl FnMut(u64, &mut u64) -> bool,
    ) -> Result<u64> {
        for generator in ((1 << least_degree.max(1)) + 1..2 << most_degree).step_by(2) {
            if works(generator, &mut self.done) {
                return Ok(generator);
            }
            let what =
                "the work of searching for components (Fire components need none), in steps,";
            Error::check_limit(what, self.done, self.allowed)?;
        }
        let (requested, limit) = (most_degree as u64 + 1, most_degree as u64);
        Err(Error::Limit { what: "the degree of a searched component", requested, limit })
    }

    /// Every burst in the component must have its own syndrome.
    fn burst_code(&mut self, colours: &Colours) -> Result<u64> {
        let (burst, length) = (colours.burst, colours.length);
        if length <= 2 * burst {
            // Any word is the sum of two bursts, so each colour needs a row.
            return Ok(1 << length | 1);
        }
        let bursts = ((length - burst + 2) as u64) << (burst - 1);
        let mut seen = Vec::new();
        self.first_generator(ceil_log2(bursts).max(2 * burst), MAX_DEGREE, |generator, steps| {
            // A polynomial works if its mirror image does, and the lesser was tried first.
            generator <= generator.reverse_bits() >> generator.leading_zeros()
                && corrects_bursts(colours, generator, &mut seen, steps)
        })
    }

    /// For each burst of first colours, all its placements must have their own syndromes.
    fn locator(&mut self, scheme: &Scheme, colouring: usize) -> Result<u64> {
        let colours = &scheme.colourings[colouring];
        let mut trial = LocatorTrial {
            colours,
            first_burst: scheme.colourings[0].burst,
            placements: Placements::new(scheme, colouring),
            columns: Vec::new(),
            owners: Vec::new(),
            round: 0,
            failures: Vec::new(),
        };
        let least = ceil_log2((colours.length / colours.burst) as u64);
        self.first_generator(least, MAX_LOCATOR_DEGREE, |generator, steps| {
            trial.run(generator, steps)
        })
    }
}

/// Two bursts collide only if the columns of two windows of b colours are dependent.
fn corrects_bursts(
    colours: &Colours,
    generator: u64,
    seen: &mut Vec<u32>,
    steps: &mut u64,
) -> bool {
    let (burst, length) = (colours.burst, colours.length);
    seen.clear();
    // The code is the same at every shift, so one window can be the first. Its columns are the unit
    // vectors, which leaves the higher rows of the other to check.
    for column in columns(generator).take(length) {
        seen.push(column);
        if seen.len() >= 2 * burst {
            *steps += (burst * burst) as u64;
            if !independent(seen[seen.len() - burst..].iter().map(|column| column >> burst)) {
                return false;
            }
        }
    }
    let wrapping = if colours.wraps { length - burst + 1..length } else { 0..0 };
    wrapping.into_iter().all(|start| {
        // Windows that overlap lie within two that touch.
        (start + burst..=start + length - burst).all(|other| {
            *steps += (4 * burst * burst) as u64;
            let both = (start..start + burst).chain(other..other + burst);
            independent(both.map(|colour| seen[colour % length]))
        })
    })
}

/// For at most 32 vectors.
fn independent(vectors: impl Iterator<Item = u32>) -> bool {
    let mut basis = [0; MAX_DEGREE];
    vectors.enumerate().all(|(count, vector)| {
        basis[count] = basis[..count].iter().fold(vector, |rest, &other| rest.min(rest ^ other));
        basis[count] != 0
    })
}

struct LocatorTrial<'a> {
    colours: &'a Colours,
    first_burst: usize,
    placements: Placements,
    columns: Vec<u32>,
    /// For each syndrome: the round that last met it, the placement and the centre's colour.
    owners: Vec<(u32, u8, i32)>,
    round: u32,
    /// What stopped one polynomial usually stops another, so these bursts are tried first.
    failures: Vec<(u32, i64)>,
}

impl LocatorTrial<'_> {
    fn run(&mut self, generator: u64, steps: &mut u64) -> bool {
        self.columns.clear();
        self.columns.extend(columns(generator).take(self.colours.length));
        self.owners.resize(1 << generator.ilog2(), (0, 0, 0));
        *steps += self.columns.len() as u64;
        for index in 0..self.failures.len() {
            if !self.locates(self.failures[index], steps) {
                self.failures[..=index].rotate_right(1);
                return false;
            }
        }
        // A burst's first colour matters only modulo the locator's burst length.
        let starts = 0..self.colours.burst as i64;
        let patterns = (1..1 << self.first_burst).step_by(2);
        let mut all =
            patterns.flat_map(|pattern| starts.clone().map(move |start| (pattern, start)));
        let failure = all.find(|&burst| !self.locates(burst, steps));
        self.failures.splice(..0, failure);
        failure.is_none()
    }

    fn locates(&mut self, (pattern, start): (u32, i64), steps: &mut u64) -> bool {
        let bits = (0..self.first_burst as i64).filter(|bit| pattern >> bit & 1 == 1);
        let burst: Numbers = bits.map(|bit| start + bit).collect();
        let placements: Vec<Placement> = self.placements.of(self.colours, &burst).collect();
        let positions = |placement: u8, centre: i32| {
            let offsets = placements[usize::from(placement)].offsets.iter();
            offsets
                .map(move |offset| i64::from(centre) + offset)
                .map(|colour| self.colours.position(colour))
        };
        self.round += 1;
        *steps += (4 * self.first_burst * self.first_burst) as u64;
        for (placement, index) in placements.iter().zip(0..) {
            for (centre, syndrome) in placement.syndromes(self.colours, &self.columns) {
                *steps += 2 + burst.len() as u64;
                let owner = (self.round, index, centre as i32);
                let (round, other, other_centre) =
                    std::mem::replace(&mut self.owners[syndrome as usize], owner);
                // Different arms can have the same colours, and then the locator's answer is the same.
                if round == self.round
                    && positions(other, other_centre).ne(positions(index, owner.2))
                {
                    return false;
                }
            }
        }
        true
    }
}
