//! The patterns that a test matches text with.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Piece {
    Letter(char),
    AnyLetter,
    AnyText,
}

/// A pattern for a whole text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pattern {
    pieces: Vec<Piece>,
    ignores_case: bool,
}

impl Pattern {
    /// As in SQL: `%` is any text, `_` any one character, and a backslash makes the next one plain.
    pub(super) fn like(written: &str, ignores_case: bool) -> Self {
        let written = if ignores_case { &written.to_lowercase() } else { written };
        let mut letters = written.chars();
        let pieces = std::iter::from_fn(|| {
            Some(match letters.next()? {
                '%' => Piece::AnyText,
                '_' => Piece::AnyLetter,
                '\\' => Piece::Letter(letters.next().unwrap_or('\\')),
                letter => Piece::Letter(letter),
            })
        });
        Self { pieces: pieces.collect(), ignores_case }
    }

    /// Exactly this text, with any other before or after it where that is allowed.
    pub(super) fn around(text: &str, is_open_before: bool, is_open_after: bool) -> Self {
        let open = |is_open: bool| is_open.then_some(Piece::AnyText);
        let pieces = open(is_open_before)
            .into_iter()
            .chain(text.chars().map(Piece::Letter))
            .chain(open(is_open_after));
        Self { pieces: pieces.collect(), ignores_case: false }
    }

    /// The most steps that matching takes for each byte of a text.
    pub fn cost_per_byte(&self) -> usize {
        self.pieces.len()
    }

    pub fn matches(&self, text: &str) -> bool {
        let text = if self.ignores_case { &text.to_lowercase() } else { text };
        let (mut pieces, mut letters) = (self.pieces.iter(), text.chars());
        // After a mismatch, only the last `%` need match one more letter. These are the places to go on from.
        let mut retry = None;
        loop {
            match pieces.next() {
                Some(Piece::AnyText) if pieces.len() == 0 => return true,
                Some(Piece::AnyText) => retry = Some((pieces.clone(), letters.clone())),
                piece => match (piece, letters.next()) {
                    (None, None) => return true,
                    (Some(Piece::AnyLetter), Some(_)) => {}
                    (Some(&Piece::Letter(wanted)), Some(letter)) if wanted == letter => {}
                    (_, None) => return false,
                    (_, Some(_)) => {
                        let Some((later_pieces, later_letters)) = &mut retry else { return false };
                        later_letters.next();
                        (pieces, letters) = (later_pieces.clone(), later_letters.clone());
                    }
                },
            }
        }
    }
}
