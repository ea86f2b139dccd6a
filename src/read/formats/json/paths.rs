//! Finds a field of a JSON object by its path, which is its keys joined with dots, as in `user.id`.

use super::parser::{Flaw, JsonMember, JsonValue, decode, members};

/// Returns the value at a dotted `path` in `object`. The longest key that matches the start of the
/// path is tried first, so the key `"a.b"` wins over a `"b"` nested in `"a"`. If a key occurs
/// twice, the last occurrence is used.
#[inline]
pub fn find<'a>(object: &'a [u8], path: &[u8]) -> Result<Option<JsonValue<'a>>, Flaw> {
    let mut longest = path.len();
    loop {
        let mut best: Option<(usize, JsonValue<'_>)> = None;
        members(object, |member| {
            if let Some(length) = matching_key_length(&member, path)
                && length <= longest
                && best.is_none_or(|(best, _)| length >= best)
            {
                best = Some((length, member.value));
            }
        })?;
        let Some((length, value)) = best else { return Ok(None) };
        if length == path.len() {
            return Ok(Some(value));
        }
        if value.text[0] == b'{'
            && let Some(inner) = find(value.text, &path[length + 1..])?
        {
            return Ok(Some(inner));
        }
        let Some(shorter) = length.checked_sub(1) else { return Ok(None) };
        longest = shorter;
    }
}

/// Returns the length of the member's key if `path` equals that key, or starts with the key and a
/// dot.
#[inline]
fn matching_key_length(member: &JsonMember<'_>, path: &[u8]) -> Option<usize> {
    let leads = |key: &[u8]| {
        let is_boundary = key.len() == path.len() || path.get(key.len()) == Some(&b'.');
        (is_boundary && path.starts_with(key)).then_some(key.len())
    };
    if !member.key_has_escapes {
        return leads(member.key);
    }
    let mut key = Vec::new();
    decode(member.key, &mut key);
    leads(&key)
}

/// Collects the paths of the object's fields, for an error message, and stops after about 30.
/// `above` is the path of the object itself with a final dot, or is empty at the top level.
pub fn list_paths(object: &[u8], above: &[u8], paths: &mut Vec<Vec<u8>>) {
    let _ = members(object, |member| {
        if paths.len() > 30 {
            return;
        }
        let mut path = above.to_vec();
        decode(member.key, &mut path);
        let before = paths.len();
        if member.value.text[0] == b'{' {
            list_paths(member.value.text, &[&path[..], b"."].concat(), paths);
        }
        if paths.len() == before {
            paths.push(path);
        }
    });
}
