// SPDX-License-Identifier: GPL-2.0

//! The types of module parameters, and how they are spelt.

use core::{
    ffi::CStr,
    fmt::{
        self,
        Write, //
    },
    num::IntErrorKind,
    ops::Deref, //
};

/// A type that a module parameter can have: `bool`, an integer, a [`Text`] or a [`List`].
#[allow(private_bounds)]
pub trait Value: Syntax {}

impl<T: Syntax> Value for T {}

/// Why a text is no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    Invalid,
    OutOfRange,
    TooLong,
}

/// How the values of a type are read and shown.
pub(crate) trait Syntax: Copy + Sync + 'static {
    /// What fills the unused places of a list.
    const BLANK: Self;
    /// The name of the type in `modinfo`, as C has it.
    const NAME: &'static str;
    /// What comes before that name.
    const QUALIFIER: &'static str = "";
    /// What the name of the parameter means by itself, if that is allowed.
    const IMPLIED: Option<&'static [u8]> = None;

    /// Replaces the value.
    fn read(&mut self, text: &[u8]) -> Result<(), Refusal>;

    fn show(&self, page: &mut Page<'_>);
}

/// Takes text, and drops what does not fit.
pub(crate) struct Page<'a> {
    bytes: &'a mut [u8],
    length: usize,
}

impl Page<'_> {
    /// Writes `value` as a line into `bytes`, and returns its length.
    pub(crate) fn line(value: &impl Syntax, bytes: &mut [u8]) -> usize {
        let mut page = Page { bytes, length: 0 };
        value.show(&mut page);
        page.push(b"\n");
        page.length
    }

    fn push(&mut self, text: &[u8]) {
        for (to, from) in self.bytes.iter_mut().skip(self.length).zip(text) {
            *to = *from;
            self.length += 1;
        }
    }
}

impl Write for Page<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text.as_bytes());
        Ok(())
    }
}

/// Reads a number as C does, or with the `0b` and `0o` that the `kernel` crate also takes.
fn integer(text: &[u8], is_signed: bool) -> Result<i128, Refusal> {
    let (is_negative, text) = match text.strip_suffix(b"\n").unwrap_or(text) {
        [b'-', rest @ ..] if is_signed => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    };
    let (radix, digits) = match text {
        [b'0', b'x' | b'X', digits @ ..] => (16, digits),
        [b'0', b'o' | b'O', digits @ ..] => (8, digits),
        [b'0', b'b' | b'B', digits @ ..] => (2, digits),
        [b'0', ..] => (8, text),
        _ => (10, text),
    };
    let digits = core::str::from_utf8(digits).ok();
    let digits = digits.filter(|digits| !digits.starts_with('+'));
    match u64::from_str_radix(digits.ok_or(Refusal::Invalid)?, radix) {
        Ok(value) if is_negative => Ok(-i128::from(value)),
        Ok(value) => Ok(value.into()),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Err(Refusal::OutOfRange),
        Err(_) => Err(Refusal::Invalid),
    }
}

macro_rules! integers {
    ($($type:ident $name:literal)+) => {$(
        impl Syntax for $type {
            const BLANK: Self = 0;
            const NAME: &'static str = $name;

            fn read(&mut self, text: &[u8]) -> Result<(), Refusal> {
                let value = integer(text, Self::MIN != 0)?;
                *self = value.try_into().map_err(|_| Refusal::OutOfRange)?;
                Ok(())
            }

            fn show(&self, page: &mut Page<'_>) {
                // A page never refuses text.
                let _ = write!(page, "{self}");
            }
        }
    )+};
}

integers! {
    u8 "byte" u16 "ushort" u32 "uint" u64 "ullong" usize "ulong"
    i8 "s8" i16 "short" i32 "int" i64 "long" isize "long"
}

impl Syntax for bool {
    const BLANK: Self = false;
    const NAME: &'static str = "bool";
    const IMPLIED: Option<&'static [u8]> = Some(b"1");

    /// Takes any number too, so that a parameter that was an integer can become a `bool`.
    fn read(&mut self, text: &[u8]) -> Result<(), Refusal> {
        *self = match (integer(text, false), text) {
            (Ok(number), _) => number != 0,
            (_, [b'1' | b'y' | b'Y' | b't' | b'T' | b'e' | b'E', ..]) => true,
            (_, [b'0' | b'n' | b'N' | b'f' | b'F' | b'd' | b'D', ..]) => false,
            (_, [b'o' | b'O', b'n' | b'N', ..]) => true,
            (_, [b'o' | b'O', b'f' | b'F', ..]) => false,
            _ => return Err(Refusal::Invalid),
        };
        Ok(())
    }

    fn show(&self, page: &mut Page<'_>) {
        page.push(if *self { b"Y" } else { b"N" });
    }
}

/// A string of fewer than `N` bytes. It dereferences to a [`CStr`].
///
/// # Invariants
///
/// One of the bytes is zero.
#[doc(alias("module_param_string", "charp"))]
#[derive(Clone, Copy)]
pub struct Text<const N: usize>([u8; N]);

impl<const N: usize> Text<N> {
    /// Makes a default. One that is too long stops the build.
    pub const fn new(text: &CStr) -> Self {
        let (text, mut bytes, mut index) = (text.to_bytes(), [0; N], 0);
        assert!(text.len() < N, "the text is too long");
        while index < text.len() {
            bytes[index] = text[index];
            index += 1;
        }
        Self(bytes)
    }
}

impl<const N: usize> Deref for Text<N> {
    type Target = CStr;

    fn deref(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.0).unwrap_or_default()
    }
}

impl<const N: usize> Syntax for Text<N> {
    const BLANK: Self = Self::new(c"");
    const NAME: &'static str = "string";

    fn read(&mut self, text: &[u8]) -> Result<(), Refusal> {
        let room = self.0.get_mut(..=text.len()).ok_or(Refusal::TooLong)?;
        room[..text.len()].copy_from_slice(text);
        room[text.len()] = 0;
        Ok(())
    }

    fn show(&self, page: &mut Page<'_>) {
        page.push(self.to_bytes());
    }
}

/// Up to `N` values, which the user separates by commas. It dereferences to a slice of them.
///
/// # Invariants
///
/// `length <= N`.
#[doc(alias = "module_param_array")]
#[derive(Clone, Copy)]
pub struct List<T, const N: usize> {
    items: [T; N],
    length: usize,
}

impl<T: Value, const N: usize> List<T, N> {
    /// Makes a default. One that is too long stops the build.
    pub const fn new(values: &[T]) -> Self {
        let (mut items, mut length) = ([T::BLANK; N], 0);
        assert!(values.len() <= N, "the list is too long");
        while length < values.len() {
            items[length] = values[length];
            length += 1;
        }
        Self { items, length }
    }
}

impl<T, const N: usize> Deref for List<T, N> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items[..self.length]
    }
}

impl<T: Syntax, const N: usize> Syntax for List<T, N> {
    const BLANK: Self = Self::new(&[]);
    const NAME: &'static str = T::NAME;
    const QUALIFIER: &'static str = "array of ";

    fn read(&mut self, text: &[u8]) -> Result<(), Refusal> {
        self.length = 0;
        for word in text.split(|&byte| byte == b',') {
            // Of `"a b","c d"`, the kernel has taken only the first and the last quote off.
            let word = word.strip_prefix(b"\"").unwrap_or(word);
            let word = word.strip_suffix(b"\"").unwrap_or(word);
            let item = self.items.get_mut(self.length).ok_or(Refusal::Invalid)?;
            item.read(word)?;
            self.length += 1;
        }
        Ok(())
    }

    fn show(&self, page: &mut Page<'_>) {
        for (index, item) in self.iter().enumerate() {
            if index > 0 {
                page.push(b",");
            }
            item.show(page);
        }
    }
}
