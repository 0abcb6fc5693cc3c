//! Comparing what a person typed with a name, whatever the letter case and the way that words are
//! joined: `part of`, `part_of` and `partOf` are the same.

use memchr::memmem::Finder;

use crate::sort::CompactSort;

/// How well a text matches; less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Closeness {
    /// The same letters.
    Whole,
    /// The text starts with what was typed.
    Start,
    /// Each typed word starts a word of the text.
    Words,
    /// Each typed word is somewhere in the text.
    Inside,
}

#[derive(Clone)]
pub(super) struct Needle {
    /// All the words, folded and joined.
    letters: Vec<u8>,
    /// The longest first, as it rules out the most.
    words: Vec<Finder<'static>>,
    /// Scratch: the text being compared, folded, and where its words start.
    folded: Vec<u8>,
    word_starts: Vec<usize>,
}

impl Needle {
    /// None if the text has no words.
    pub fn new(text: &str) -> Option<Self> {
        let folded = |text: &str| {
            let mut letters = Vec::new();
            fold(text, &mut letters);
            letters
        };
        let mut words: Vec<_> =
            text.split(is_separator).map(folded).filter(|word| !word.is_empty()).collect();
        words.compact_sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
        words.dedup();
        let words: Vec<_> = words.iter().map(|word| Finder::new(word).into_owned()).collect();
        (!words.is_empty()).then(|| Self {
            letters: folded(text),
            words,
            folded: Vec::new(),
            word_starts: Vec::new(),
        })
    }

    /// How well a text matches, and how many bytes its letters take.
    pub fn compare(&mut self, text: &str) -> Option<(Closeness, usize)> {
        if text.len() < self.words[0].needle().len() && text.is_ascii() {
            return None;
        }
        self.folded.clear();
        fold(text, &mut self.folded);
        if !self.words.iter().all(|word| word.find(&self.folded).is_some()) {
            return None;
        }
        let closeness = match self.folded.strip_prefix(&self.letters[..]) {
            Some([]) => Closeness::Whole,
            Some(_) => Closeness::Start,
            None => self.compare_words(text)?,
        };
        Some((closeness, self.folded.len()))
    }

    /// Folding has joined the words of the text, so a typed word may have been found across two.
    fn compare_words(&mut self, text: &str) -> Option<Closeness> {
        self.find_word_starts(text);
        let starts_a_word = |word: &Finder<'_>| {
            self.word_starts.iter().any(|&start| self.folded[start..].starts_with(word.needle()))
        };
        let is_inside_a_word = |word: &Finder<'_>| {
            self.word_starts.windows(2).any(|ends| word.find(&self.folded[ends[0]..ends[1]]).is_some())
        };
        if self.words.iter().all(starts_a_word) {
            return Some(Closeness::Words);
        }
        self.words
            .iter()
            .all(|word| starts_a_word(word) || is_inside_a_word(word))
            .then_some(Closeness::Inside)
    }

    /// Folds the text again, and notes where each word starts and where the last one ends.
    fn find_word_starts(&mut self, text: &str) {
        self.folded.clear();
        self.word_starts.clear();
        let mut previous = ' ';
        for letter in text.chars() {
            if !previous.is_alphanumeric() || (previous.is_lowercase() && letter.is_uppercase()) {
                self.word_starts.push(self.folded.len());
            }
            fold_letter(letter, &mut self.folded);
            previous = letter;
        }
        self.word_starts.push(self.folded.len());
    }
}

const fn is_separator(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '_' | '-' | ':' | '\0')
}

/// Each ASCII byte in lower case, or zero for a separator.
const FOLDED: [u8; 256] = {
    let mut table = [0; 256];
    let mut byte = 0u8;
    while byte.is_ascii() {
        if !is_separator(byte as char) {
            table[byte as usize] = byte.to_ascii_lowercase();
        }
        byte += 1;
    }
    table
};

/// Appends a text in lower case, without its separators.
fn fold(text: &str, out: &mut Vec<u8>) {
    if !text.is_ascii() {
        return text.chars().for_each(|letter| fold_letter(letter, out));
    }
    // Most of a search's time is spent here, so there is no branch for a byte.
    let mut end = out.len();
    out.resize(end + text.len(), 0);
    let room = &mut out[..];
    for byte in text.bytes() {
        let folded = FOLDED[usize::from(byte)];
        room[end] = folded;
        end += usize::from(folded != 0);
    }
    out.truncate(end);
}

fn fold_letter(letter: char, out: &mut Vec<u8>) {
    if is_separator(letter) {
        return;
    }
    if letter.is_ascii() {
        return out.push(letter.to_ascii_lowercase() as u8);
    }
    // Going through upper case brings `ß` to `ss` and `ς` to `σ`. The dot is what `İ` leaves.
    let lower = letter.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase);
    for letter in lower.filter(|&letter| letter != '\u{307}') {
        out.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::{Closeness::*, *};

    #[test]
    fn texts_match_by_their_words() {
        for (typed, text, expected) in [
            ("part of", "partOf", Some(Whole)),
            ("PART_OF", "part of", Some(Whole)),
            ("GO:0006915", "GO_0006915", Some(Whole)),
            ("STRASSE", "Straße", Some(Whole)),
            ("ΟΔΟΣ", "οδος", Some(Whole)),
            ("istanbul", "İstanbul", Some(Whole)),
            ("apopto", "Apoptotic process", Some(Start)),
            ("death cell", "programmed cell death", Some(Words)),
            ("class", "subClassOf", Some(Words)),
            ("ptosis", "apoptosis", Some(Inside)),
            ("京", "東京都", Some(Inside)),
            ("heart", "of the art", None),
            ("cell wall", "cell death", None),
        ] {
            let found = Needle::new(typed).unwrap().compare(text).map(|(closeness, _)| closeness);
            assert_eq!(found, expected, "{typed} in {text}");
        }
        assert!(Needle::new(" _- ").is_none());
    }
}
