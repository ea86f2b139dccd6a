//! Looks up a text encoding by name, for `--encoding` and for the library's `TextEncoding`.
//!
//! `encoding_rs` knows only the exact labels of the WHATWG Encoding Standard. People also type the
//! names that Python and iconv use, and vary the hyphens, so several spellings are tried.

use encoding_rs::Encoding;

/// Common names that the Encoding Standard lacks, each paired with its label in that standard. The
/// names are in lower case, without hyphens, underscores or spaces.
#[rustfmt::skip]
const OTHER_NAMES: [(&str, &str); 20] = [
    ("utf8sig", "utf-8"), ("u8", "utf-8"), ("ucs2le", "utf-16le"), ("ucs2be", "utf-16be"),
    ("latin", "latin1"), ("latin7", "iso-8859-13"), ("latin8", "iso-8859-14"), ("latin9", "l9"),
    ("latin10", "iso-8859-16"), ("cp874", "windows-874"), ("cp932", "shift_jis"),
    ("shiftjis", "shift_jis"), ("cp936", "gbk"), ("euccn", "gbk"), ("cp949", "euc-kr"),
    ("uhc", "euc-kr"), ("cp950", "big5"), ("macroman", "macintosh"),
    ("maccyrillic", "x-mac-cyrillic"), ("iso2022jp", "iso-2022-jp"),
];

/// Returns the encoding that `name` refers to, or `None` if the name is unknown or the encoding is
/// not supported. Case does not matter.
pub fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let plain = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
    let other =
        OTHER_NAMES.iter().find(|(other, _)| *other == plain).map(|(_, label)| label.to_string());
    // A label such as `euc-kr` matches only with its hyphen, so try a hyphen at every position.
    let hyphenated =
        (1..plain.len()).filter_map(|at| Some(format!("{}-{}", plain.get(..at)?, &plain[at..])));
    let iso = plain.strip_prefix("iso8859").map(|part| format!("iso-8859-{part}"));
    let mut spellings = [name.into(), name.replace('_', "-"), plain.clone()]
        .into_iter()
        .chain(other)
        .chain(iso)
        .chain(hyphenated);
    spellings.find_map(|label: String| Encoding::for_label_no_replacement(label.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_spellings_name_the_right_encoding() {
        let cases = [
            ("utf-16-le UTF16LE utf_16_le UCS-2LE", "UTF-16LE"),
            ("UTF-16BE utf_16_be", "UTF-16BE"),
            ("utf-8-sig utf_8 UTF8", "UTF-8"),
            ("latin_1 latin-1 ascii US-ASCII ISO8859_1 cp1252 windows1252", "windows-1252"),
            ("latin9 LATIN-9 iso8859_15", "ISO-8859-15"),
            ("cp932 shift-jis SJIS", "Shift_JIS"),
            ("cp936 gb2312", "GBK"),
            ("cp949 euc_kr EUCKR", "EUC-KR"),
            ("mac_roman MACROMAN", "macintosh"),
            ("koi8_r KOI8R", "KOI8-R"),
        ];
        for (names, expected) in cases {
            for name in names.split(' ') {
                assert_eq!(encoding_named(name).map(Encoding::name), Some(expected), "{name}");
            }
        }
    }

    #[test]
    fn unknown_and_unsupported_names_are_rejected() {
        for name in ["", "é", "utf-32", "cp437"] {
            assert_eq!(encoding_named(name), None, "{name}");
        }
    }
}
