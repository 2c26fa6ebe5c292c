//! A colouring matrix for a cluster, and the check of the paper's properties p.1 to p.3.

use smallvec::SmallVec;

use crate::code::axes::Axis;

/// A few colours, or the coordinates of a cell.
pub(super) type Numbers = SmallVec<[i64; 12]>;

/// One row of the colouring matrix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::code) struct Colours {
    pub(in crate::code) weights: Vec<i64>,
    /// The length of the bursts that its component handles: the paper's B + δ.
    pub(in crate::code) burst: usize,
    /// The colour at position 0 of the component.
    pub(super) lowest: i64,
    /// The length of the component.
    pub(in crate::code) length: usize,
    /// Whether colours are taken modulo `length`.
    pub(in crate::code) wraps: bool,
}

impl Colours {
    pub(super) fn new(axes: &[Axis], weights: Vec<i64>, burst: usize, wrap: Option<usize>) -> Self {
        let spans =
            || weights.iter().zip(axes).map(|(weight, axis)| weight * (axis.edge as i64 - 1));
        let (lowest, length) = match wrap {
            Some(length) => (0, length),
            None => (
                spans().map(|span| span.min(0)).sum(),
                spans().map(i64::abs).sum::<i64>() as usize + 1,
            ),
        };
        Self { weights, burst, lowest, length, wraps: wrap.is_some() }
    }

    /// The position of a colour in the component. It is within one length of the component.
    #[inline]
    pub(super) fn position(&self, colour: i64) -> Option<usize> {
        let (position, length) = (colour - self.lowest, self.length as i64);
        match position {
            _ if (0..length).contains(&position) => Some(position as usize),
            _ if self.wraps => Some(position.rem_euclid(length) as usize),
            _ => None,
        }
    }

    /// The remainder by the burst length of a cell's colour, given the cell's first colour. By p.3
    /// this row is a multiple of the first, modulo the burst length, and the first begins with 1.
    pub(super) fn residue(&self, first_colour: i64) -> i64 {
        (self.weights[0] * first_colour).rem_euclid(self.burst as i64)
    }
}

/// The colourings of an array for one shape of cluster.
#[derive(Clone, Debug)]
pub(in crate::code) struct Scheme {
    pub(super) axes: Vec<Axis>,
    /// The directions of the cluster's arms along each axis.
    pub(super) arms: &'static [i64],
    pub(in crate::code) colourings: Vec<Colours>,
}

/// A property that a scheme lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::code) enum Property {
    /// p.1: the cells of a cluster have different colours, all within one burst.
    ClusterIsBurst,
    /// p.2: no two cells have the same colours.
    ColoursNameCell,
    /// p.3: a cell's first colour fixes each other colour, modulo its burst length.
    ResiduesFollowFirst,
}

/// One step from colours back to coordinates: `Σ factors · coordinates` is known from a colouring,
/// and only one of those coordinates is not.
#[derive(Debug)]
pub(in crate::code) struct Step {
    colouring: usize,
    factors: Vec<i64>,
    modulus: Option<i64>,
    axis: usize,
}

impl Scheme {
    /// How far the colour of each cell of a cluster is from its centre's, the centre first.
    pub(super) fn offsets(&self, colouring: usize) -> Vec<i64> {
        let weights = &self.colourings[colouring].weights;
        let arms = weights.iter().flat_map(|weight| self.arms.iter().map(move |arm| arm * weight));
        std::iter::once(0).chain(arms).collect()
    }

    /// Proves the three properties from the matrix alone. The proof of p.2 is the list of steps
    /// that [`Scheme::cell`] follows.
    pub(in crate::code) fn check(&self) -> Result<Vec<Step>, Property> {
        let first = &self.colourings[0];
        for (index, colours) in self.colourings.iter().enumerate() {
            let mut offsets = self.offsets(index);
            offsets.sort_unstable();
            let span = (offsets[offsets.len() - 1] - offsets[0]) as usize;
            let fits = span < colours.burst && (!colours.wraps || colours.burst <= colours.length);
            if !fits || offsets.windows(2).any(|pair| pair[0] == pair[1]) {
                return Err(Property::ClusterIsBurst);
            }
            let follows = |(&weight, &first): (&i64, &i64)| {
                weight.rem_euclid(colours.burst as i64) == colours.residue(first)
            };
            let wraps_whole =
                |other: &Colours| !other.wraps || other.length.is_multiple_of(colours.burst);
            let all_follow = colours.weights.iter().zip(&first.weights).all(follows);
            if !(all_follow && wraps_whole(colours) && wraps_whole(first)) {
                return Err(Property::ResiduesFollowFirst);
            }
        }
        let mut steps: Vec<Step> = Vec::new();
        while steps.len() < self.axes.len() {
            let next = (0..self.colourings.len()).find_map(|index| self.step(index, &steps));
            steps.push(next.ok_or(Property::ColoursNameCell)?);
        }
        Ok(steps)
    }

    /// The step that a colouring allows after those `done`, if any.
    fn step(&self, colouring: usize, done: &[Step]) -> Option<Step> {
        let (first, colours) = (&self.colourings[0], &self.colourings[colouring]);
        let (factors, divisor): (Vec<i64>, _) = if colouring == 0 {
            (first.weights.clone(), 1)
        } else {
            let pairs = colours.weights.iter().zip(&first.weights);
            let excess = pairs.map(|(weight, first)| colours.weights[0] * first - weight);
            (excess.map(|excess| excess / colours.burst as i64).collect(), colours.burst)
        };
        if first.wraps && !(colours.wraps && first.length.is_multiple_of(colours.length)) {
            return None;
        }
        let modulus = colours.wraps.then_some((colours.length / divisor) as i64);
        let mut unknown = (0..factors.len())
            .filter(|&axis| factors[axis] != 0 && done.iter().all(|step| step.axis != axis));
        let axis = unknown.next().filter(|_| unknown.next().is_none())?;
        let whole = modulus.is_none_or(|modulus| modulus >= self.axes[axis].edge as i64);
        (factors[axis] == 1 && whole).then_some(Step { colouring, factors, modulus, axis })
    }

    /// The coordinates that a cell with these colours would have, if they lie in the array.
    pub(super) fn cell(&self, steps: &[Step], colour: impl Fn(usize) -> i64) -> Option<Numbers> {
        let mut coordinates = Numbers::from_elem(0, self.axes.len());
        for step in steps {
            let colours = &self.colourings[step.colouring];
            let sum = match step.colouring {
                0 => colour(0),
                index => (colours.weights[0] * colour(0) - colour(index)) / colours.burst as i64,
            };
            let known: i64 = step.factors.iter().zip(&coordinates).map(|(a, b)| a * b).sum();
            let coordinate = step.modulus.map_or(sum - known, |to| (sum - known).rem_euclid(to));
            if !(0..self.axes[step.axis].edge as i64).contains(&coordinate) {
                return None;
            }
            coordinates[step.axis] = coordinate;
        }
        Some(coordinates)
    }

    /// Whether one cluster, with its centre in the array, holds all the cells.
    pub(super) fn is_cluster(&self, cells: &[Numbers]) -> bool {
        let holds_all = |centre: &Numbers| {
            cells.iter().all(|cell| {
                let mut moves = cell.iter().zip(centre).map(|(a, b)| a - b).filter(|&by| by != 0);
                moves.next().is_none_or(|by| self.arms.contains(&by) && moves.next().is_none())
            })
        };
        let Some(first) = cells.first() else { return false };
        holds_all(first)
            || self.axes.iter().enumerate().any(|(index, axis)| {
                self.arms.iter().any(|arm| {
                    let mut centre = first.clone();
                    centre[index] -= arm;
                    (0..axis.edge as i64).contains(&centre[index]) && holds_all(&centre)
                })
            })
    }
}
