//! NumPy's `.npy` files.

use std::io::Read;

use npyz::{DType, NpyHeader, Order, TypeChar};

use crate::archive::fields::Fields;

pub(in crate::archive) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 20;
/// NumPy's own limit.
const MAX_DIMENSIONS: usize = 64;
/// The header parser takes time exponential in the depth of the brackets.
const MAX_NESTING: usize = 9;

/// Where an array's elements lie in its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::archive) struct Geometry {
    pub(in crate::archive) data_offset: u64,
    pub(in crate::archive) element_bytes: u64,
    pub(in crate::archive) fortran_order: bool,
    pub(in crate::archive) shape: Vec<u64>,
}

impl Geometry {
    pub(in crate::archive) fn elements(&self) -> u64 {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    pub(in crate::archive) fn data_end(&self) -> u64 {
        self.elements().saturating_mul(self.element_bytes).saturating_add(self.data_offset)
    }

    /// The NumPy index of the element that holds the byte at `offset`.
    pub(in crate::archive) fn index_of(&self, offset: u64) -> Option<Vec<u64>> {
        if !(self.data_offset..self.data_end()).contains(&offset) {
            return None;
        }
        let mut rest = (offset - self.data_offset) / self.element_bytes;
        let mut index = vec![0; self.shape.len()];
        for step in 0..index.len() {
            let axis = if self.fortran_order { step } else { index.len() - 1 - step };
            index[axis] = rest % self.shape[axis];
            rest /= self.shape[axis];
        }
        Some(index)
    }

    pub(in crate::archive) fn encode(&self) -> Vec<u8> {
        let mut out = vec![u8::from(self.fortran_order)];
        let numbers = [self.data_offset, self.element_bytes].into_iter().chain(self.shape.clone());
        out.extend(numbers.flat_map(u64::to_le_bytes));
        out
    }

    pub(in crate::archive) fn decode(bytes: &[u8]) -> Option<Self> {
        let mut fields = Fields(bytes);
        let fortran_order = fields.u8()? != 0;
        let (data_offset, element_bytes) = (fields.u64()?, fields.u64()?);
        let shape = std::iter::from_fn(|| fields.u64()).take(MAX_DIMENSIONS).collect();
        Some(Self { data_offset, element_bytes, fortran_order, shape })
    }
}

/// A header as read from a file.
pub(in crate::archive) struct Npy {
    pub(in crate::archive) geometry: Geometry,
    pub(in crate::archive) is_bool: bool,
}

/// Reads exactly the header. The error says why it cannot be used.
pub(in crate::archive) fn read_header(mut reader: impl Read) -> Result<Npy, String> {
    let mut read = |count: usize| {
        let mut bytes = vec![0; count];
        reader.read_exact(&mut bytes).map(|()| bytes).map_err(|_| "it is cut short".to_owned())
    };
    let start = read(8)?;
    let length_bytes = match (start.starts_with(MAGIC), start[6]) {
        (false, _) => return Err("it lacks NumPy's magic number".into()),
        (true, 1) => 2,
        (true, 2 | 3) => 4,
        (true, version) => return Err(format!("its version, {version}, is unknown")),
    };
    let length =
        read(length_bytes)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
    if length > MAX_HEADER_BYTES {
        return Err(format!("it is {length} bytes long, past the limit of {MAX_HEADER_BYTES}"));
    }
    let text = normalise(&read(length)?)?;
    let rebuilt = [MAGIC, &[2, 0], &(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let header = NpyHeader::from_reader(&rebuilt[..])
        .map_err(|error| error.to_string().lines().next().unwrap_or_default().to_owned())?;
    let dtype = header.dtype();
    let element_bytes = match dtype.num_bytes() {
        _ if header.uses_pickled_array() => return Err("its elements are pickled objects".into()),
        None | Some(0) => return Err("its elements have no size".into()),
        Some(bytes) => bytes as u64,
    };
    if header.shape().len() > MAX_DIMENSIONS {
        return Err(format!("it has more than {MAX_DIMENSIONS} axes"));
    }
    let geometry = Geometry {
        data_offset: (8 + length_bytes + length) as u64,
        element_bytes,
        fortran_order: header.order() == Order::Fortran,
        shape: header.shape().to_vec(),
    };
    let is_bool = matches!(dtype, DType::Plain(plain) if plain.type_char() == TypeChar::Bool);
    Ok(Npy { geometry, is_bool })
}

/// Rewrites what `npyz` rejects (Python 2's `2L`, Latin-1 field names), and refuses what would
/// overflow or stall it.
fn normalise(header: &[u8]) -> Result<String, String> {
    let mut text = String::new();
    let (mut quote, mut escaped) = (None, false);
    // For each open bracket, the product of the numbers directly within it.
    let mut products = vec![1u64];
    let mut number = None;
    for &byte in header {
        // Field names play no part in the geometry.
        let character = if byte.is_ascii() { char::from(byte) } else { '_' };
        if quote.is_some() {
            quote = quote.filter(|&opening| escaped || character != opening);
            escaped = !escaped && character == '\\';
        } else if let Some(digit) = character.to_digit(10) {
            number = Some(number.unwrap_or(0u64).saturating_mul(10).saturating_add(digit.into()));
        } else {
            if let (Some(number), Some(product)) = (number.take(), products.last_mut()) {
                *product = product.saturating_mul(number.max(1));
                if *product == u64::MAX {
                    return Err("its shape is too large".into());
                }
                if character == 'L' {
                    continue;
                }
            }
            match character {
                '\'' | '"' => quote = Some(character),
                '(' | '[' | '{' if products.len() > MAX_NESTING => {
                    return Err("its fields are nested too deeply".into());
                }
                '(' | '[' | '{' => products.push(1),
                ')' | ']' | '}' if products.len() > 1 => drop(products.pop()),
                _ => {}
            }
        }
        text.push(character);
    }
    Ok(text.trim_end_matches(['\0', ' ', '\n', '\r']).to_owned())
}
