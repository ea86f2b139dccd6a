//! Takes apart the keys that [`Columns::read`](super::Columns::read) builds.
//!
//! A key holds the values of the `-g` columns, followed by those of the `--cluster-by` columns. Each
//! value but the last is preceded by its length, in four little-endian bytes.

use std::borrow::Cow;

/// Splits an encoded key after its first `columns` values. The key must have more values than that.
/// The second half is the same as the key that the remaining columns alone would produce.
pub fn split_key(key: &[u8], columns: usize) -> (&[u8], &[u8]) {
    key.split_at(key_values(key, usize::MAX).take(columns).map(|value| 4 + value.len()).sum())
}

/// Decodes a key that was built from `columns` columns, and returns its values.
fn key_values(mut key: &[u8], columns: usize) -> impl Iterator<Item = &[u8]> {
    (0..columns).rev().map_while(move |following| {
        if following == 0 {
            return Some(key);
        }
        let (length, rest) = key.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        key = rest;
        Some(value)
    })
}

/// Returns the first `group_columns` values of a key that has `columns` values, with commas between
/// them. That is how the user names a group in `--quota`, and how messages show it.
#[inline]
pub fn group_name(key: &[u8], group_columns: usize, columns: usize) -> Cow<'_, [u8]> {
    let mut values = key_values(key, columns).take(group_columns);
    match group_columns {
        1 => values.next().unwrap_or_default().into(),
        _ => values.collect::<Vec<_>>().join(&b',').into(),
    }
}

/// Returns whether all the values of a key are empty. The key must have `columns` values.
#[inline]
pub fn is_empty_key(key: &[u8], columns: usize) -> bool {
    key.len() + size_of::<u32>() == columns * size_of::<u32>()
}
