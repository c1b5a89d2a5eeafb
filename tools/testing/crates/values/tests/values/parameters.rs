// SPDX-License-Identifier: GPL-2.0

//! The spelling of module parameters.

use crate::check;
use crate::values::parameter::{List, Page, Refusal, Syntax, Text};
use proptest::{collection::vec, prelude::*};

fn read<T: Syntax>(text: impl AsRef<[u8]>) -> Result<T, Refusal> {
    let mut value = T::BLANK;
    value.read(text.as_ref()).map(|()| value)
}

fn shown(value: &impl Syntax, room: usize) -> Vec<u8> {
    let mut page = vec![0; room];
    let length = Page::line(value, &mut page);
    page[..length].to_vec()
}

#[test]
fn a_number_is_read_in_every_base_if_it_fits() {
    let number = prop_oneof![-70_000..70_000i64, any::<i64>()];
    check(number, |number| {
        let (sign, n) = (if number < 0 { "-" } else { "+" }, number.unsigned_abs());
        for text in [
            format!("{number}"),
            format!("{sign}{n}\n"),
            format!("{sign}{n:#x}"),
            format!("{sign}0{n:o}"),
            format!("{sign}{n:#o}"),
            format!("{sign}{n:#b}"),
        ] {
            assert_eq!(read(&text), Ok(number));
            assert_eq!(read::<i16>(&text).ok(), number.try_into().ok());
            assert_eq!(read::<u16>(&text).ok(), number.try_into().ok());
            assert_eq!(read::<bool>(&text).ok(), (number >= 0).then_some(n != 0));
        }
    });
}

#[test]
fn other_text_is_no_number() {
    for text in ["", "-", "0x", "08", "1 ", " 1", "++1", "-+1", "0x-1", "1k"] {
        assert_eq!(read::<i32>(text), Err(Refusal::Invalid), "{text:?}");
    }
    let refusal = read::<u64>("18446744073709551616");
    assert_eq!(refusal, Err(Refusal::OutOfRange));
}

#[test]
fn a_switch_has_the_words_of_c() {
    for (words, expected) in [
        ("y Y yes true on ON enable", Ok(true)),
        ("n N no false off OFF disable", Ok(false)),
        ("o maybe -1 ", Err(Refusal::Invalid)),
    ] {
        for word in words.split(' ') {
            assert_eq!(read(word), expected, "{word:?}");
        }
    }
}

#[test]
fn a_list_shows_the_last_text_that_it_has_read() {
    let words = || vec(vec(b'a'..=b'z', 0..6), 1..5);
    check((words(), words(), 0..30usize), |(first, last, room)| {
        let mut list = List::<Text<5>, 3>::BLANK;
        let _ = list.read(&first.join(&b','));
        let text = last.join(&b',');
        let fits = last.len() <= 3 && last.iter().all(|word| word.len() < 5);
        assert_eq!(list.read(&text).is_ok(), fits);
        if fits {
            assert!(list.iter().map(|item| item.to_bytes()).eq(&last));
            let line = [&text[..], b"\n"].concat();
            assert_eq!(shown(&list, room), line[..line.len().min(room)]);
        }
    });
}
