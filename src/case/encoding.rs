//! Text as editors really save it.

/// UTF-8 or UTF-16, with or without a byte-order mark. Bytes that are not UTF-8 count as Windows-1252,
/// which holds Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => bytes
            .utf8_chunks()
            .flat_map(|chunk| {
                [chunk.valid().into(), encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
            })
            .collect(),
    };
    // Ctrl-Z is DOS's end-of-file mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    text.split_inclusive('\n').flat_map(plain_outside_quotes).collect()
}

/// Pasted text has no-break spaces and typeset minus signs, which TOML allows only in quotes.
fn plain_outside_quotes(line: &str) -> impl Iterator<Item = char> {
    let mut quote = None;
    line.chars().map(move |character| {
        match (quote, character) {
            (None, '\u{a0}') => return ' ',
            (None, '−' | '–') => return '-',
            (None, '"' | '\'') => quote = Some(character),
            _ => quote = quote.filter(|&opening| opening != character),
        }
        character
    })
}
