//! A file name for any id.

/// Well below the 255 bytes that file systems allow.
const MAX_STEM_BYTES: usize = 120;

/// The name of an object's picture: `ID.svg` where that is a plain name. Any other id is made
/// plain and followed by `~` and its hash, so that two ids do not share a file.
pub fn file_name(object_id: &str) -> String {
    let plain = |(index, character): (usize, char)| match character {
        'a'..='z' | 'A'..='Z' | '0'..='9' => character,
        // At the start, these would hide the file or make it an option.
        '.' | '-' | '+' if index > 0 => character,
        _ => '_',
    };
    let characters = object_id.chars().take(MAX_STEM_BYTES);
    let stem: String = characters.enumerate().map(plain).collect();
    if stem == object_id && !stem.is_empty() {
        format!("{stem}.svg")
    } else {
        format!("{stem}~{:016x}.svg", fnv1a(object_id))
    }
}

/// A hash that, unlike the standard library's, is the same in every release.
fn fnv1a(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn a_plain_id_is_its_own_name() {
        assert_eq!(file_name("ZTF18aazxcwf"), "ZTF18aazxcwf.svg");
        assert_eq!(file_name("J0534.5+2200_a"), "J0534.5+2200_a.svg");
    }

    #[test]
    fn other_ids_stay_in_the_folder_and_apart() {
        let (long, longer) = ("x".repeat(300), "x".repeat(301));
        let ids = [
            "", ".", "..", "../a", "/a", "a/b", "a b", "a_b", "a\\b", "-r", "α", "β", &long,
            &longer,
        ];
        let names: HashSet<_> = ids.map(file_name).into();
        assert_eq!(names.len(), ids.len());
        for name in names {
            assert!(!name.starts_with(['.', '-']) && !name.contains(['/', '\\', ' ']));
            assert!(name.len() < 255);
        }
    }
}
