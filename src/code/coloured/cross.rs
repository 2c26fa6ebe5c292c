//! The colourings of Theorems 6 and 7: any cells of a cross with arms of one.
//!
//! The s-th gives axis k the weight sk, reduced to the range ±s(D − s + 1). It first departs from s
//! times the first colouring at axis D − s + 2, so that is the coordinate which it reveals.

use super::scheme::{Colours, Scheme};
use crate::code::axes::Axis;

pub(in crate::code) fn colourings(axes: Vec<Axis>, wrapped: bool) -> Scheme {
    let dimensions = axes.len();
    let colours = |s: usize| {
        let half = s * (dimensions - s + 1);
        let burst = 2 * half + 1;
        let weights = (1..=dimensions).map(|k| ((s * k + half) % burst) as i64 - half as i64);
        // The paper wraps at (burst − 1)·n, which breaks p.3.
        let wrap = (wrapped && s > 1).then(|| burst * axes[dimensions - s + 1].edge);
        Colours::new(&axes, weights.collect(), burst, wrap)
    };
    Scheme { colourings: (1..=dimensions).map(colours).collect(), arms: &[-1, 1], axes }
}
