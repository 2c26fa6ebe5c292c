//! The options that choose a code.

use clap::ValueEnum;
use hdecc::code::{Components, Construction};
use hdecc::{Cell, Shape};

use crate::exit::Failure;
use crate::options::parse_cell;

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Choosing a code")]
pub struct CodeOptions {
    /// The errors to correct
    #[arg(long, value_name = "NAME", ignore_case = true)]
    code: Option<CodeName>,
    /// The edges of one array, such as 16x16x16
    #[arg(long)]
    pub shape: Option<Shape>,
    /// The length of an arm [default: 1], or the edge of a square [default: 2]
    #[arg(long, visible_alias = "edge", value_name = "R")]
    radius: Option<usize>,
    /// The component codes of `semicross` and `cross` [default: searched if quick, else fire]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    components: Option<ComponentsName>,
    /// One cell: `bit`, a size such as 4 or 4KiB, or `element` of a .npy file
    #[arg(long, value_name = "WIDTH", value_parser = parse_cell_choice)]
    pub cell: Option<CellChoice>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellChoice {
    Width(Cell),
    Element,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum CodeName {
    /// One cell (alias: hamming)
    #[value(alias = "hamming")]
    Single,
    /// Two adjacent cells (alias: a)
    #[value(alias = "a")]
    Burst2,
    /// Any of three consecutive cells on a line (alias: b)
    #[value(alias = "b")]
    Line3,
    /// Two cells of a semi-cross with arms of --radius (alias: c)
    #[value(alias = "c")]
    SemicrossPair,
    /// The same, by Construction D even at radius 1
    D,
    /// Two cells of a cross with arms of --radius (alias: e)
    #[value(alias = "e")]
    CrossPair,
    /// Two cells of a square with sides of --edge
    SquarePair,
    /// Any cells of a semi-cross with arms of one
    Semicross,
    /// Any cells of a cross with arms of one
    Cross,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ComponentsName {
    /// Codes of the least degree, from a search
    Searched,
    /// Fire codes: more rows, but for every shape
    Fire,
    /// Searched codes on the paper's wrapped colours
    Wrapped,
}

fn parse_cell_choice(text: &str) -> Result<CellChoice, String> {
    let word = text.trim().to_lowercase();
    match parse_cell(text) {
        Ok(cell) => Ok(CellChoice::Width(cell)),
        Err(_) if word == "element" || word == "elements" => Ok(CellChoice::Element),
        Err(_) if word.starts_with(char::is_alphabetic) => {
            let near = ["bit", "element"].into_iter().find(|name| strsim::jaro(name, &word) > 0.7);
            let hint = near.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
            Err(format!("expected `bit`, `element`, or a size such as 4 or 4KiB{hint}"))
        }
        Err(reason) => Err(reason),
    }
}

impl CodeOptions {
    /// `None` without `--code`. An option that the code would ignore is refused.
    pub fn construction(&self) -> Result<Option<Construction>, Failure> {
        use CodeName::*;
        let has_arms = matches!(self.code, Some(SemicrossPair | D | CrossPair | SquarePair));
        let coloured = matches!(self.code, Some(Semicross | Cross));
        // The colouring codes do have arms of one, so saying that is no mistake.
        if self.radius.is_some_and(|radius| !(has_arms || coloured && radius == 1)) {
            return Err(Failure::usage(
                "--radius and --edge need --code semicross-pair, cross-pair or square-pair",
            ));
        }
        if self.components.is_some() && !coloured {
            return Err(Failure::usage("--components needs --code semicross or cross"));
        }
        Ok(self.code.map(|name| self.with_parameters(name)))
    }

    /// The code that is named, or else every code, each with the parameters that it takes.
    pub(super) fn one_or_all(&self) -> Result<Vec<Construction>, Failure> {
        if self.code.is_some() {
            return Ok(self.construction()?.into_iter().collect());
        }
        let radius = self.radius.unwrap_or(1);
        let all = CodeName::value_variants().iter().filter_map(|&name| match name {
            // With longer arms `semicross-pair` is Construction D already.
            CodeName::D if radius > 1 => None,
            CodeName::SquarePair => Some(Construction::SquarePair { edge: radius.max(2) }),
            _ => Some(self.with_parameters(name)),
        });
        Ok(all.collect())
    }

    fn with_parameters(&self, name: CodeName) -> Construction {
        let radius = self.radius.unwrap_or(1);
        let components = match self.components {
            None => Components::Auto,
            Some(ComponentsName::Searched) => Components::Searched,
            Some(ComponentsName::Fire) => Components::Fire,
            Some(ComponentsName::Wrapped) => Components::Wrapped,
        };
        match name {
            CodeName::Single => Construction::Single,
            CodeName::Burst2 => Construction::Burst2,
            CodeName::Line3 => Construction::Line3,
            CodeName::SemicrossPair => Construction::SemicrossPair { radius },
            CodeName::D => Construction::SemicrossPairD { radius },
            CodeName::CrossPair => Construction::CrossPair { radius },
            CodeName::SquarePair => Construction::SquarePair { edge: self.radius.unwrap_or(2) },
            CodeName::Semicross => Construction::Semicross { components },
            CodeName::Cross => Construction::Cross { components },
        }
    }
}
