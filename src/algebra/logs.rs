//! Discrete logarithms in at most 1 MiB, whatever the field.

use std::iter::successors;

use super::poly::{word_power_of_x, word_product, word_times_x};

/// The most powers of α that are tabulated. Larger fields take giant steps of this length.
const BABY_STEPS: usize = 1 << 16;
const SLOTS: usize = 2 * BABY_STEPS;

#[derive(Debug)]
pub(super) enum Logs {
    /// The logarithm of every element.
    Direct(Box<[u16]>),
    /// Shanks's baby steps and giant steps.
    Stepped {
        /// A hash table of elements and their logarithms. Empty slots hold the element 0.
        slots: Box<[(u32, u16)]>,
        /// Division by α^`BABY_STEPS`, for each byte of an element.
        giant_step: Box<[[u32; 256]; 4]>,
    },
}

impl Logs {
    /// `modulus` is primitive.
    pub(super) fn new(modulus: u64) -> Self {
        let order = (1 << modulus.ilog2()) - 1;
        let powers = successors(Some(1), |&power| Some(word_times_x(power, modulus)));
        let powers = powers.zip(0..=u16::MAX).take(order);
        if order < BABY_STEPS {
            let mut logs = vec![0; order + 1];
            powers.for_each(|(power, log)| logs[power as usize] = log);
            return Self::Direct(logs.into());
        }
        let mut slots = vec![(0, 0); SLOTS].into_boxed_slice();
        for (power, log) in powers {
            slots[slot_of(&slots, power as u32)] = (power as u32, log);
        }
        let inverse = word_power_of_x((order - BABY_STEPS) as u64, modulus);
        let giant_step = Box::new(std::array::from_fn(|byte| {
            std::array::from_fn(|value| {
                word_product(inverse, (value as u64) << (8 * byte), modulus) as u32
            })
        }));
        Self::Stepped { slots, giant_step }
    }

    /// `element` is in the field and not zero.
    #[inline]
    pub(super) fn of(&self, element: u32) -> usize {
        match self {
            Self::Direct(logs) => logs[element as usize].into(),
            Self::Stepped { slots, giant_step } => step_to_table(slots, giant_step, element),
        }
    }
}

fn step_to_table(slots: &[(u32, u16)], giant_step: &[[u32; 256]; 4], mut element: u32) -> usize {
    let mut walked = 0;
    loop {
        let (found, log) = slots[slot_of(slots, element)];
        if found == element {
            return walked + usize::from(log);
        }
        let parts = element.to_le_bytes().into_iter().zip(giant_step);
        element = parts.fold(0, |sum, (byte, table)| sum ^ table[usize::from(byte)]);
        walked += BABY_STEPS;
    }
}

/// The slot that holds `element`, or the empty one where it belongs.
fn slot_of(slots: &[(u32, u16)], element: u32) -> usize {
    let mut slot = (element.wrapping_mul(0x9e37_79b1) >> (u32::BITS - SLOTS.ilog2())) as usize;
    while slots[slot].0 != 0 && slots[slot].0 != element {
        slot = (slot + 1) % SLOTS;
    }
    slot
}
