//! Text as editors really save it.

/// UTF-8 or UTF-16, with or without a byte-order mark. Bytes that are not UTF-8 count as Latin-1.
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
            .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| char::from(byte))))
            .collect(),
    };
    // Ctrl-Z is DOS's end-of-file mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    // Text pasted from a web page has no-break spaces, which TOML allows only in quotes.
    let plain_spaces = |line: &str| {
        let (start, rest) = line.split_at(line.find(['"', '\'']).unwrap_or(line.len()));
        start.replace('\u{a0}', " ") + rest
    };
    text.split_inclusive('\n').map(plain_spaces).collect()
}
