//! Puts the WGSL of a kernel together from the files in `shaders/`.

use std::collections::BTreeMap;

use super::kernel::{ARRAYS_PER_THREAD, Access, GROUP_SIZE, Kernel, Reach, SEED_GROUPS};
use super::receipt::RECEIPTS;
use super::table::INTERLEAVE;

macro_rules! wgsl {
    ($name:literal) => {
        include_str!(concat!("../../../shaders/", $name, ".wgsl"))
    };
}

/// The whole source of a kernel's shader.
pub(super) fn source(kernel: &Kernel, subgroups: bool, look_ahead: bool) -> String {
    let mut shader = Shader::default();
    shader.constant("GROUP_SIZE", GROUP_SIZE).constant("RECEIPTS", RECEIPTS).add(wgsl!("common"));
    match kernel {
        Kernel::Seed => {
            shader.elements(4).constant("SEED_GROUPS", SEED_GROUPS).add(wgsl!("seed"));
            return shader.text;
        }
        Kernel::WideMasked { rows, reach } => {
            shader.wide(reach, look_ahead).rows(*rows).add(wgsl!("wide_masked"))
        }
        Kernel::WideRegister { recurrence, reach } => shader
            .wide(reach, look_ahead)
            .constant("DEGREE", recurrence.degree)
            .constant("LOOKS", recurrence.degree.div_ceil(cells_ahead(reach)))
            .constant("TAPS", recurrence.taps as usize)
            .add(wgsl!("wide_register")),
        Kernel::BitMasked { rows, aligned } => shader
            .bits(*aligned)
            .rows(*rows)
            .constant("QUARTETS", rows / 4)
            .constant("ARRAYS", ARRAYS_PER_THREAD)
            .constant("INTERLEAVE", INTERLEAVE)
            .add(wgsl!("bit_masked")),
        Kernel::BitInline { rows, program, aligned } => {
            shader.bits(*aligned).rows(*rows).add(wgsl!("bit_inline")).add(&program.text)
        }
        #[cfg(feature = "cli")]
        Kernel::ReadContiguous => shader.elements(4).add(wgsl!("read_contiguous")),
        #[cfg(feature = "cli")]
        Kernel::ReadWide { reach } => shader.wide(reach, look_ahead).add(wgsl!("read_wide")),
    };
    shader.add(if subgroups { wgsl!("entry_subgroup") } else { wgsl!("entry") });
    shader.text
}

/// In how many cells eight neighbouring threads have eight cache lines of 16 words between them.
fn cells_ahead(reach: &Reach) -> usize {
    16 / reach.words
}

#[derive(Default)]
struct Shader {
    text: String,
    constants: BTreeMap<&'static str, usize>,
}

impl Shader {
    fn constant(&mut self, name: &'static str, value: usize) -> &mut Self {
        self.constants.insert(name, value);
        self.add(&format!("const {name} = {value}u;"))
    }

    fn flag(&mut self, name: &str, value: bool) -> &mut Self {
        self.add(&format!("const {name} = {value};"))
    }

    fn alias(&mut self, name: &str, words: usize) -> &mut Self {
        let kind = if words == 1 { "u32".into() } else { format!("vec{words}u") };
        self.add(&format!("alias {name} = {kind};"))
    }

    /// Sets how many words one load of the data fetches.
    fn elements(&mut self, words: usize) -> &mut Self {
        self.alias("Element", words).constant("ELEMENT_BYTES", 4 * words)
    }

    fn rows(&mut self, rows: usize) -> &mut Self {
        self.constant("ROWS", rows).constant("ROW_WORDS", rows.div_ceil(32))
    }

    fn bits(&mut self, aligned: bool) -> &mut Self {
        self.elements(4).flag("ALIGNED", aligned).add(wgsl!("bit_access"))
    }

    fn wide(&mut self, reach: &Reach, look_ahead: bool) -> &mut Self {
        let in_one_cell = reach.access == Access::Workgroup;
        self.alias("Words", reach.words).constant("WORDS", reach.words);
        self.flag("LOOK_AHEAD", look_ahead && in_one_cell).constant("AHEAD", cells_ahead(reach));
        self.flag("SHARED_COLUMNS", in_one_cell).add(wgsl!("wide_access"));
        match reach.access {
            Access::Workgroup | Access::Vector => {
                self.elements(reach.words).add(wgsl!("load_vector"))
            }
            Access::Word | Access::Byte => self
                .elements(1)
                .flag("ALIGNED", reach.access == Access::Word)
                .add(wgsl!("load_words")),
        }
    }

    fn add(&mut self, text: &str) -> &mut Self {
        self.add_lines(&text.lines().collect::<Vec<_>>());
        self
    }

    /// Appends lines, with a block for each turn of a loop that is marked `unrolled`. Drivers do
    /// not unroll reliably, least of all once wgpu has added its own bound to the loop.
    fn add_lines(&mut self, mut lines: &[&str]) {
        while let [line, rest @ ..] = lines {
            lines = rest;
            let Some((counter, values)) = self.unrolled(line) else {
                self.text.extend([line, "\n"]);
                continue;
            };
            let indent = &line[..line.len() - line.trim_start().len()];
            let closes = |line: &&str| line.strip_prefix(indent) == Some("}");
            let end = rest.iter().position(closes).expect("the shader files close their loops");
            for value in values {
                self.text += &format!("{indent}{{ const {counter} = {value}u;\n");
                self.add_lines(&rest[..=end]);
            }
            lines = &rest[end + 1..];
        }
    }

    /// Reads `for (var i = 0u; i < COUNT; i++) { // unrolled`. With `over BITS` after it, the
    /// counter takes only the values whose bit is set in that constant.
    fn unrolled<'a>(&self, line: &'a str) -> Option<(&'a str, Vec<usize>)> {
        let (header, filter) = line.split_once("{ // unrolled")?;
        let (counter, count) = header.split("; ").nth(1)?.split_once(" < ")?;
        let count = count.trim_end_matches('u').parse().unwrap_or_else(|_| self.constants[count]);
        let bits = filter.strip_prefix(" over ").map(|name| self.constants[name]);
        let taken = |value: &usize| bits.is_none_or(|bits| bits >> value & 1 == 1);
        Some((counter, (0..count).filter(taken).collect()))
    }
}
