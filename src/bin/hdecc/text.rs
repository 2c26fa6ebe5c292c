//! Text that is safe and easy to read on a terminal.

use anstyle::AnsiColor;
use hdecc::archive::Status;
use indicatif::HumanBytes;

use crate::exit::Exit;

/// Spells out the characters with which a file name could move the cursor, start an escape
/// sequence or reverse the direction of the text.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(
            character,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        );
        if character.is_control() || reorders {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// As [`printable`], for a message that has line breaks of its own.
pub fn printable_lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
}

/// A status in its colour, padded to line up in a list. `anstream` drops the colour where unwanted.
pub fn painted(status: Status) -> String {
    let colour = match Exit::of(status) {
        Exit::Clean => AnsiColor::Green,
        Exit::Repairable | Exit::EditedOrUnprotected => AnsiColor::Yellow,
        _ => AnsiColor::Red,
    };
    let style = colour.on_default();
    format!("{style}{status:<12}{style:#}")
}

/// `1 file`, `2 files`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The size of sidecars, and their share of the data where that says anything.
pub fn cost(sidecar_bytes: u64, data_bytes: u64) -> String {
    let size = HumanBytes(sidecar_bytes);
    if sidecar_bytes >= data_bytes {
        return size.to_string();
    }
    format!("{size} ({:.2}%)", 100.0 * sidecar_bytes as f64 / data_bytes as f64)
}
