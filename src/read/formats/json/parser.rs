//! Validates a JSON object and finds its fields, without building a tree.
//!
//! [`members`] visits an object's members in one pass, and [`find`] uses it to follow a path, which
//! is keys joined with dots, as in `user.id`, or with an index, as in `tags.0`. The parser accepts
//! RFC 8259, plus three things that Python writes: `NaN`, `Infinity` and unpaired UTF-16
//! surrogates. The bytes in a string do not have to be valid UTF-8.
//!
//! The functions that lead from an object to the text of its strings are `#[inline(always)]`. Left
//! to itself, the compiler makes a call for each string, and short records take about 30% longer.

use wide::u8x16;

use crate::read::syntax::unescape;

/// The number of bytes that one SIMD comparison handles.
pub const BLOCK: usize = 16;
/// The number of bytes that are searched at a time for quotes, backslashes and control characters.
/// Each byte gets one bit in a `u64` mask.
const WINDOW: usize = 64;
/// The deepest nesting of arrays and objects that is accepted. The parser is recursive, so this
/// limit prevents a stack overflow.
pub const DEEPEST: usize = 512;

/// The reason why a line is not a valid JSON object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    NoObject,
    CutShort,
    Malformed,
    Trailing,
    TooDeep,
}

impl Flaw {
    /// Returns a phrase that completes the sentence "the record ...".
    pub fn describe(self) -> &'static str {
        match self {
            Self::NoObject => "is not a JSON object",
            Self::CutShort => "is JSON that is cut short",
            Self::Malformed => "is not valid JSON",
            Self::Trailing => "has more text after its JSON object",
            Self::TooDeep => "is JSON nested more than 512 deep",
        }
    }
}

/// One key and its value in a JSON object.
#[derive(Clone, Copy)]
pub struct JsonMember<'a> {
    /// The key's text between its quotes, with any escapes still in it.
    pub key: &'a [u8],
    pub key_has_escapes: bool,
    pub value: JsonValue<'a>,
}

/// A valid JSON value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JsonValue<'a> {
    /// The value's text exactly as in the input, including the quotes if it is a string.
    pub text: &'a [u8],
    /// True if the value is a string that contains backslash escapes.
    pub has_escapes: bool,
}

/// Calls `visit` for each top-level member of the object in `text`. Fails unless `text` is exactly
/// one valid object, but may have visited some members by then.
#[inline]
pub fn members<'a>(text: &'a [u8], visit: impl FnMut(JsonMember<'a>)) -> Result<(), Flaw> {
    let mut parser = Parser::new(text, 0);
    if parser.next_token() != Ok(b'{') {
        return Err(Flaw::NoObject);
    }
    parser.object(1, visit)?;
    if parser.next_token().is_ok() { Err(Flaw::Trailing) } else { Ok(()) }
}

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
        if let Some(inner) = find_inside(value.text, &path[length + 1..]) {
            return Ok(Some(inner));
        }
        let Some(shorter) = length.checked_sub(1) else { return Ok(None) };
        longest = shorter;
    }
}

/// Returns the value at `path` inside the valid `value`, which may be of any type.
fn find_inside<'a>(value: &'a [u8], path: &[u8]) -> Option<JsonValue<'a>> {
    if value[0] != b'[' {
        return find(value, path).ok()?;
    }
    let mut steps = path.splitn(2, |&byte| byte == b'.');
    let (index, mut parser) = (array_index(steps.next()?)?, Parser::new(value, 1));
    for _ in 0..index {
        parser.next_token().and_then(|first| parser.value(first, 0)).ok()?;
        parser.next_token().ok().filter(|&token| token == b',')?;
    }
    parser.next_token().ok()?;
    let item = value_at(value, parser.at - 1, 0)?;
    steps.next().map_or(Some(item), |rest| find_inside(item.text, rest))
}

/// Reads one step of a path as a position in an array, counting from 0.
pub fn array_index(step: &[u8]) -> Option<usize> {
    str::from_utf8(step).ok().filter(|step| !step.starts_with('+'))?.parse().ok()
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
    unescape(member.key, &mut key);
    leads(&key)
}

/// Returns the JSON value at the start of `text`, or all of `text` if it ends before the value
/// does. Returns `None` if `text` does not start with valid JSON.
pub fn leading_value(text: &[u8]) -> Option<&[u8]> {
    let mut parser = Parser::new(text, 0);
    match parser.next_token().and_then(|first| parser.value(first, 0)) {
        Ok(_) => Some(&text[..parser.at]),
        Err(Flaw::CutShort) => Some(text),
        Err(_) => None,
    }
}

/// Returns the valid value that begins at offset `start` of `text`, inside `depth` objects and
/// arrays.
#[inline(never)]
pub fn value_at(text: &[u8], start: usize, depth: usize) -> Option<JsonValue<'_>> {
    let first = *text.get(start)?;
    let mut parser = Parser::new(text, start + 1);
    let has_escapes = parser.value(first, depth).ok()?;
    Some(JsonValue { text: &text[start..parser.at], has_escapes })
}

struct Parser<'a> {
    text: &'a [u8],
    /// The offset of the next byte.
    at: usize,
    /// The offset of the 64 bytes that the field `stops` describes. It is never greater than `at`.
    window: usize,
    /// A bit mask of the 64 bytes at `window`. A bit is set for each byte that interrupts the plain
    /// text of a string: a quote, a backslash or a control character.
    stops: u64,
}

impl<'a> Parser<'a> {
    #[inline]
    fn new(text: &'a [u8], at: usize) -> Self {
        Self { text, at, window: at, stops: stops_in_window(text, at) }
    }

    /// Skips white space, then consumes and returns the next byte.
    #[inline]
    fn next_token(&mut self) -> Result<u8, Flaw> {
        loop {
            let byte = *self.text.get(self.at).ok_or(Flaw::CutShort)?;
            self.at += 1;
            if byte > b' ' || !matches!(byte, b' ' | b'\t' | b'\r' | b'\n') {
                return Ok(byte);
            }
        }
    }

    /// Consumes the rest of an object after its `{`, and visits each member. `depth` is the
    /// object's nesting level, which is 1 for the outermost object.
    #[inline(always)]
    fn object(&mut self, depth: usize, mut visit: impl FnMut(JsonMember<'a>)) -> Result<(), Flaw> {
        let mut token = self.next_token()?;
        if token == b'}' {
            return Ok(());
        }
        while token == b'"' {
            let key_start = self.at;
            let key_has_escapes = self.string()?;
            let key = &self.text[key_start..self.at - 1];
            if self.next_token()? != b':' {
                break;
            }
            let first = self.next_token()?;
            let value_start = self.at - 1;
            let has_escapes = self.value(first, depth)?;
            let value = JsonValue { text: &self.text[value_start..self.at], has_escapes };
            visit(JsonMember { key, key_has_escapes, value });
            match self.next_token()? {
                b',' => token = self.next_token()?,
                b'}' => return Ok(()),
                _ => break,
            }
        }
        Err(Flaw::Malformed)
    }

    /// Consumes the rest of a value whose first byte, `first`, has already been consumed. Returns
    /// whether the value is a string with escapes.
    #[inline(always)]
    fn value(&mut self, first: u8, depth: usize) -> Result<bool, Flaw> {
        match first {
            b'"' => self.string(),
            b'-' | b'0'..=b'9' => self.number(first).map(|()| false),
            _ => self.other_value(first, depth).map(|()| false),
        }
    }

    /// Consumes a value that is neither a string nor a number. Matching these rarer cases in
    /// `value` would make the compiler use a jump table, which slows down the common cases.
    #[inline(never)]
    fn other_value(&mut self, first: u8, depth: usize) -> Result<(), Flaw> {
        match first {
            b'{' | b'[' => self.nested(first, depth + 1),
            b't' => self.word(b"rue"),
            b'f' => self.word(b"alse"),
            b'n' => self.word(b"ull"),
            b'N' => self.word(b"aN"),
            b'I' => self.word(b"nfinity"),
            _ => Err(Flaw::Malformed),
        }
    }

    /// Consumes the rest of an object or array, whose opening bracket is `first`.
    fn nested(&mut self, first: u8, depth: usize) -> Result<(), Flaw> {
        if depth > DEEPEST {
            return Err(Flaw::TooDeep);
        }
        if first == b'{' {
            return self.object(depth, |_| ());
        }
        let mut token = self.next_token()?;
        if token == b']' {
            return Ok(());
        }
        loop {
            self.value(token, depth)?;
            match self.next_token()? {
                b',' => token = self.next_token()?,
                b']' => return Ok(()),
                _ => return Err(Flaw::Malformed),
            }
        }
    }

    /// Consumes `rest`, the remaining letters of a keyword such as `true`.
    #[inline]
    fn word(&mut self, rest: &[u8]) -> Result<(), Flaw> {
        let text = &self.text[self.at..];
        if !text.starts_with(rest) {
            return Err(if rest.starts_with(text) { Flaw::CutShort } else { Flaw::Malformed });
        }
        self.at += rest.len();
        Ok(())
    }

    #[inline]
    fn number(&mut self, first: u8) -> Result<(), Flaw> {
        if first != b'-' {
            self.at -= 1;
        } else if self.take(b"I") {
            return self.word(b"nfinity");
        }
        if !self.take(b"0") {
            self.digits()?;
        }
        if self.take(b".") {
            self.digits()?;
        }
        if self.take(b"eE") {
            self.take(b"+-");
            self.digits()?;
        }
        Ok(())
    }

    /// Consumes the next byte if it is one of `bytes`, and returns whether it did.
    #[inline]
    fn take(&mut self, bytes: &[u8]) -> bool {
        let is_next =
            self.text.get(self.at).is_some_and(|next| bytes.iter().any(|byte| byte == next));
        self.at += usize::from(is_next);
        is_next
    }

    #[inline]
    fn digits(&mut self) -> Result<(), Flaw> {
        let start = self.at;
        while self.text.get(self.at).is_some_and(u8::is_ascii_digit) {
            self.at += 1;
        }
        if self.at > start { Ok(()) } else { Err(self.unexpected()) }
    }

    fn unexpected(&self) -> Flaw {
        if self.at >= self.text.len() { Flaw::CutShort } else { Flaw::Malformed }
    }

    /// Consumes the rest of a string after its opening quote. Returns whether the string has
    /// escapes.
    #[inline(always)]
    fn string(&mut self) -> Result<bool, Flaw> {
        let mut has_escapes = false;
        loop {
            self.skip_plain_text();
            if self.take(b"\"") {
                return Ok(has_escapes);
            }
            self.escape()?;
            has_escapes = true;
        }
    }

    /// Advances to the next quote, backslash or control character, or to the end of the text.
    #[inline(always)]
    fn skip_plain_text(&mut self) {
        loop {
            let passed = self.at - self.window;
            if passed < WINDOW && self.stops >> passed != 0 {
                self.at += (self.stops >> passed).trailing_zeros() as usize;
                return;
            }
            self.window += WINDOW;
            self.at = self.at.max(self.window);
            self.stops = stops_in_window(self.text, self.window);
        }
    }

    fn escape(&mut self) -> Result<(), Flaw> {
        let is_valid = self.take(b"\\")
            && (self.take(b"\"\\/bfnrt")
                || (self.take(b"u") && (0..4).all(|_| self.take(b"0123456789abcdefABCDEF"))));
        if is_valid { Ok(()) } else { Err(self.unexpected()) }
    }
}

/// Returns a bit mask of the quotes, backslashes and control characters in the 64 bytes at `start`.
/// The bits for positions past the end of `text` are also set, so that a search ends there.
#[inline]
fn stops_in_window(text: &[u8], start: usize) -> u64 {
    let of = |window: &[u8; WINDOW]| {
        let blocks = window.as_chunks().0.iter().rev();
        blocks.fold(0, |all, &block| all << BLOCK | u64::from(stops(block)))
    };
    let rest = &text[start..];
    match (rest.first_chunk(), text.last_chunk()) {
        (Some(window), _) => of(window),
        // Fewer than 64 bytes remain after `start`. Compute the mask for the last 64 bytes of the
        // text instead, and shift out the bits for the bytes before `start`. The shift is done in
        // two steps because it can total 64 bits, which would overflow a single shift.
        (None, Some(last)) => of(last) >> 1 >> (WINDOW - 1 - rest.len()) | u64::MAX << rest.len(),
        (None, None) => {
            let mut padded = [0; WINDOW];
            padded[..rest.len()].copy_from_slice(rest);
            of(&padded)
        }
    }
}

/// Returns a bit mask of the quotes, backslashes and control characters in `bytes`.
#[inline]
pub fn stops(bytes: [u8; BLOCK]) -> u32 {
    let block = u8x16::from_array(bytes);
    let is_control = block.min(u8x16::splat(0x1f)).simd_eq(block);
    let is_mark = block.simd_eq(u8x16::splat(b'"')) | block.simd_eq(u8x16::splat(b'\\'));
    (is_control | is_mark).to_bitmask()
}

/// Appends a valid JSON value to `out`, without the white space between its tokens.
pub fn compact(value: &[u8], out: &mut Vec<u8>) {
    let mut parser = Parser::new(value, 0);
    while let Ok(token) = parser.next_token() {
        let start = parser.at - 1;
        if token == b'"' {
            let _ = parser.string();
        }
        out.extend_from_slice(&value[start..parser.at]);
    }
}
