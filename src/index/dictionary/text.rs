//! The name that a decoder is at, which each entry edits into the next.

/// Bytes are copied this many at a time, whatever their real number.
pub(super) const STEP: usize = 16;

#[derive(Default)]
pub(super) struct Text {
    /// Longer than the name, by whatever a fixed-size copy left there.
    pub bytes: Vec<u8>,
    pub len: usize,
}

impl Text {
    #[inline(always)]
    pub fn as_slice(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// Writes a whole step at `at`, without changing the length.
    #[inline(always)]
    pub fn write_step(&mut self, at: usize, step: &[u8; STEP]) {
        match self.bytes.get_mut(at..at + STEP) {
            Some(room) => room.copy_from_slice(step),
            None => self.write(at, step),
        }
    }

    #[cold]
    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        if self.bytes.len() < at + bytes.len() {
            self.bytes.resize(2 * (at + bytes.len()).max(4 * STEP), 0);
        }
        self.bytes[at..at + bytes.len()].copy_from_slice(bytes);
    }

    /// Appends the name. A short one is a fixed-size copy, which needs no call.
    #[inline(always)]
    pub fn append_to(&self, out: &mut Vec<u8>) {
        match self.bytes.first_chunk::<STEP>() {
            Some(step) if self.len <= STEP => {
                let end = out.len() + self.len;
                out.extend_from_slice(step);
                out.truncate(end);
            }
            _ => out.extend_from_slice(self.as_slice()),
        }
    }
}
