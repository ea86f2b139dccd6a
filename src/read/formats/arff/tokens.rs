//! Splits the lines of an ARFF file into names and values, which may be quoted.
//!
//! `header` uses these functions to read declarations, and the parent module to read instances.

/// Splits `text` before the first byte that is in `stops`, ignoring any such byte inside a leading
/// quoted string. Returns the token, with its quotes but without surrounding white space, and the
/// remaining text.
pub fn token<'a>(text: &'a [u8], stops: &[u8]) -> (&'a [u8], &'a [u8]) {
    let text = text.trim_ascii_start();
    let mut at = 0;
    if let Some(&quote @ (b'\'' | b'"')) = text.first() {
        at = 1;
        while at < text.len() && text[at] != quote {
            at += if text[at] == b'\\' { 2 } else { 1 };
        }
    }
    let at = at.min(text.len());
    let end =
        text[at..].iter().position(|byte| stops.contains(byte)).map_or(text.len(), |end| at + end);
    (text[..end].trim_ascii_end(), &text[end..])
}

/// Returns the bytes of a token without its surrounding quotes and its backslash escapes.
pub fn unquoted(token: &[u8]) -> impl Iterator<Item = u8> {
    let (inner, is_quoted) = match token {
        [open @ (b'\'' | b'"'), inner @ .., close] if open == close => (inner, true),
        _ => (token, false),
    };
    let mut bytes = inner.iter().copied().peekable();
    std::iter::from_fn(move || match bytes.next()? {
        b'\\' if is_quoted => bytes.next_if(|next| b"'\"\\%".contains(next)).or(Some(b'\\')),
        byte => Some(byte),
    })
}

/// Splits an ARFF line into its content and its trailing `%` comment. The comment includes the
/// white space before it, and is empty if the line has no comment.
pub fn split_comment(line: &[u8]) -> (&[u8], &[u8]) {
    let mut rest = if line.contains(&b'%') { line } else { b"" };
    while let [mark, after @ ..] = token(rest, b"%,{ \t").1 {
        if *mark == b'%' {
            return line.split_at(line[..line.len() - after.len() - 1].trim_ascii_end().len());
        }
        rest = after;
    }
    (line, b"")
}

/// Splits an ARFF data row such as `1,red,{5}` into its values, `1,red`, and its weight, `,{5}`.
/// The weight includes the comma or white space before it, and is empty if the row has none.
pub fn split_weight(instance: &[u8]) -> (&[u8], &[u8]) {
    let has_weight = instance.trim_ascii_end().ends_with(b"}");
    let Some(open) = has_weight.then(|| memchr::memrchr(b'{', instance)).flatten() else {
        return (instance, b"");
    };
    let values = instance[..open].trim_ascii_end();
    instance.split_at(values.strip_suffix(b",").unwrap_or(values).len())
}

/// Returns the values of a dense ARFF row, which lists every value in order, separated by commas or
/// tabs.
pub fn dense(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let (value, after) = token(rest?, b",\t");
        let after = after.trim_ascii_start();
        rest = after.strip_prefix(b",").or(Some(after).filter(|after| !after.is_empty()));
        Some(value)
    })
}

/// Parses a sparse ARFF row such as `{0 1, 3 red}`, given the text after its `{`. Returns the
/// `(column index, value)` pairs and the remaining text, which starts with `}` if the row is well
/// formed.
pub fn sparse(mut rest: &[u8]) -> (Vec<(usize, &[u8])>, &[u8]) {
    let mut pairs = Vec::new();
    loop {
        let (index, after) = token(rest, b" \t}");
        let Some(index) = str::from_utf8(index).ok().and_then(|text| text.parse().ok()) else {
            return (pairs, rest.trim_ascii_start());
        };
        let (value, after) = token(after, b",}");
        pairs.push((index, value));
        rest = after.strip_prefix(b",").unwrap_or(after);
    }
}
