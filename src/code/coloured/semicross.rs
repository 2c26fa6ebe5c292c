//! The colourings of Theorems 3 to 5: any cells of a semi-cross with arms of one.
//!
//! The first gives axis k the weight k, so a semi-cross takes D + 1 consecutive colours. The s-th
//! takes D + 1 off the weights from axis s on, which turns those colours about in their burst.

use super::scheme::{Colours, Scheme};
use crate::code::axes::Axis;

pub(in crate::code) fn colourings(axes: Vec<Axis>, wrapped: bool) -> Scheme {
    let burst = axes.len() + 1;
    // The first colouring can wrap only if every other wraps at the same place.
    let cube = axes.iter().all(|axis| axis.edge == axes[0].edge);
    let colours = |s: usize| {
        let weight = |k: usize| k as i64 - if s > 1 && k >= s { burst as i64 } else { 0 };
        let wrap = (wrapped && (s > 1 || cube)).then(|| burst * axes[s - 1].edge);
        Colours::new(&axes, (1..burst).map(weight).collect(), burst, wrap)
    };
    Scheme { colourings: (1..burst).map(colours).collect(), arms: &[1], axes }
}
