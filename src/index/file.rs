//! The container: a header, a table of sections, and a checksum for each chunk.

use std::{
    fmt::Display,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{
    layout::{
        CHUNK_BYTES, HEADER_BYTES, MAGIC, REQUIRED, SECTION_ENTRY_BYTES, Section, Sink, VERSION, field,
    },
    storage::Storage,
};
use crate::{
    error::{Error, Result},
    matrix::k2::Words,
};

/// An open index, which hands out only bytes that match their checksum.
pub(super) struct IndexFile {
    name: String,
    storage: Arc<Storage>,
    /// The bytes before the checksums.
    body: usize,
    sections: [Range<usize>; Section::COUNT],
    /// A bit for each chunk that has been checked.
    checked: Box<[AtomicU64]>,
}

impl IndexFile {
    pub fn open(name: String, storage: Storage) -> Result<Self> {
        let body = match body_length(storage.as_ref()) {
            Ok(body) => body,
            Err(cause) => return Err(Error::Index { file: name, cause }),
        };
        let checked = (0..body.div_ceil(64 * CHUNK_BYTES)).map(|_| AtomicU64::new(0)).collect();
        let mut file =
            Self { name, storage: Arc::new(storage), body, sections: [const { 0..0 }; _], checked };
        file.sections = file.section_table()?;
        Ok(file)
    }

    fn section_table(&self) -> Result<[Range<usize>; Section::COUNT]> {
        let malformed = || self.malformed(Section::Counts);
        let count: u32 = field(self.bytes(), 12);
        let table_end = HEADER_BYTES as u64 + u64::from(count) * SECTION_ENTRY_BYTES as u64;
        let table = self.bytes()[..self.body].get(HEADER_BYTES..table_end as usize).ok_or_else(malformed)?;
        self.check(0..table_end as usize, Section::Counts.subject())?;
        let mut sections: [Range<usize>; Section::COUNT] = [const { 0..0 }; _];
        let mut free_from = table_end;
        for entry in table.chunks_exact(SECTION_ENTRY_BYTES) {
            let ([id, flags], [start, len]): ([u32; 2], [u64; 2]) = (field(entry, 0), field(entry, 8));
            let end = start.saturating_add(len);
            if start < free_from || start % 8 != 0 || end > self.body as u64 {
                return Err(malformed());
            }
            free_from = end;
            let known = Section::ALL.get(id as usize).filter(|section| section.is_in(self.version()));
            match known.map(|&section| &mut sections[section as usize]) {
                Some(section) if section.start == 0 => *section = start as usize..end as usize,
                Some(_) => return Err(malformed()),
                None if flags & REQUIRED == 0 => {}
                None => {
                    let cause =
                        format!("the index needs a newer k2path (it has section {id}); upgrade k2path");
                    return Err(Error::Index { file: self.name.clone(), cause });
                }
            }
        }
        for section in Section::ALL {
            if sections[section as usize].start != 0 {
                continue;
            }
            // From version 3 on, an empty section is left out.
            if self.version() < 3 && section.is_in(self.version()) {
                return Err(malformed());
            }
            sections[section as usize] = table_end as usize..table_end as usize;
        }
        Ok(sections)
    }

    pub fn version(&self) -> u32 {
        field(self.bytes(), 8)
    }

    pub fn check_unchanged(&self) -> Result<()> {
        if !self.storage.has_changed() {
            return Ok(());
        }
        let cause = "it was changed in place while it was open, as `cp` does; open it again, and next time \
                     replace it with `mv` or `k2path index -o`";
        Err(Error::Index { file: self.name.clone(), cause: cause.into() })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole file, unchecked.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        (*self.storage).as_ref()
    }

    #[inline(always)]
    pub fn len(&self, section: Section) -> u64 {
        self.sections[section as usize].len() as u64
    }

    #[inline(always)]
    pub fn section(&self, section: Section) -> SectionBytes<'_> {
        let range = &self.sections[section as usize];
        SectionBytes {
            file: self,
            section,
            start: range.start,
            bytes: &self.bytes()[range.clone()],
            checked: &self.checked,
        }
    }

    /// Checked words of [`Section::Trees`] that keep the file open.
    pub fn words(&self, first: u64, count: u64) -> Result<Words> {
        let trees = self.section(Section::Trees);
        let len = trees.read(first.saturating_mul(8), count.saturating_mul(8))?.len();
        let start = trees.start + first as usize * 8;
        Ok(Words::Shared(self.storage.clone(), start..start + len))
    }

    #[cold]
    fn check(&self, range: Range<usize>, subject: &str) -> Result<()> {
        let (body, checksums) = self.bytes().split_at(self.body);
        for chunk in range.start / CHUNK_BYTES..range.end.div_ceil(CHUNK_BYTES) {
            if is_set(&self.checked, chunk) {
                continue;
            }
            let (start, end) = (chunk * CHUNK_BYTES, body.len().min((chunk + 1) * CHUNK_BYTES));
            if crc32fast::hash(&body[start..end]) != field::<u32>(checksums, 4 * chunk) {
                return Err(
                    self.damaged(format_args!("wrong checksum of bytes {start} to {end}, in {subject}"))
                );
            }
            self.checked[chunk / 64].fetch_or(1 << (chunk % 64), Relaxed);
        }
        Ok(())
    }

    pub fn check_all(&self) -> Result<()> {
        self.check(0..self.body, "the file")
    }

    #[cold]
    pub fn malformed(&self, section: Section) -> Error {
        self.damaged(format_args!("inconsistent data in {}", section.subject()))
    }

    #[cold]
    pub fn damaged(&self, how: impl Display) -> Error {
        Error::Index { file: self.name.clone(), cause: format!("the index is damaged ({how}); {REMEDY}") }
    }
}

/// One section, in a form that a loop can keep in registers.
#[derive(Clone, Copy)]
pub(super) struct SectionBytes<'a> {
    file: &'a IndexFile,
    section: Section,
    start: usize,
    bytes: &'a [u8],
    checked: &'a [AtomicU64],
}

impl<'a> SectionBytes<'a> {
    /// `len` checked bytes, from `start`.
    #[inline(always)]
    pub fn read(self, start: u64, len: u64) -> Result<&'a [u8]> {
        let range = usize::try_from(start).ok().zip(usize::try_from(len).ok());
        let bytes = range
            .and_then(|(start, len)| self.bytes.get(start..)?.get(..len))
            .ok_or_else(|| self.malformed())?;
        let start = self.start + start as usize;
        let (first, last) = (start / CHUNK_BYTES, (start + bytes.len() - 1) / CHUNK_BYTES);
        if last > first + 1 || !(is_set(self.checked, first) & is_set(self.checked, last)) {
            self.file.check(start..start + bytes.len(), self.section.subject())?;
        }
        Ok(bytes)
    }

    /// Bytes that [`read`](Self::read) has given before, without its pass over their chunks.
    #[inline(always)]
    pub fn read_again(self, start: u64, len: u64) -> &'a [u8] {
        &self.bytes[start as usize..(start + len) as usize]
    }

    #[inline(always)]
    pub fn malformed(self) -> Error {
        self.file.malformed(self.section)
    }
}

#[inline(always)]
fn is_set(bits: &[AtomicU64], index: usize) -> bool {
    bits.get(index / 64).is_some_and(|word| word.load(Relaxed) >> (index % 64) & 1 == 1)
}

const REMEDY: &str = "restore it from a copy, or build it again with `k2path index`";

/// Checks the fixed header against the size of the file.
fn body_length(bytes: &[u8]) -> Result<usize, String> {
    let actual = bytes.len() as u64;
    if !bytes.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic) {
        return Err(format!("this is not a k2path index, or its first bytes are damaged; {REMEDY}"));
    }
    if bytes.len() < HEADER_BYTES {
        return Err(format!("the index is truncated to {actual} bytes; {REMEDY}"));
    }
    let (version, body): (u32, u64) = (field(bytes, 8), field(bytes, 16));
    if version > VERSION {
        return Err(format!(
            "the index has format version {version}, newer than the version {VERSION} that this k2path \
             reads; upgrade k2path, or build the index again with `k2path index`"
        ));
    }
    let expected = body.saturating_add(body.div_ceil(CHUNK_BYTES as u64) * 4);
    if actual < expected {
        Err(format!("the index is truncated: it has {actual} of {expected} bytes; {REMEDY}"))
    } else if actual > expected || version == 0 || body < HEADER_BYTES as u64 {
        Err(format!("the index is damaged (its header does not match its {actual} bytes); {REMEDY}"))
    } else {
        Ok(body as usize)
    }
}

/// Frames sections whose lengths are known beforehand.
pub(crate) struct FileWriter<'a, S> {
    out: &'a mut S,
    written: usize,
    chunk: crc32fast::Hasher,
    checksums: Vec<u32>,
}

impl<'a, S: Sink> FileWriter<'a, S> {
    /// Writes the header for the sections of [`Section::written`], which are to follow in that order.
    pub fn new(out: &'a mut S, length_of: impl Fn(Section) -> u64) -> Result<Self> {
        let count = Section::written(&length_of).count();
        let mut writer = Self { out, written: 0, chunk: crc32fast::Hasher::new(), checksums: Vec::new() };
        let mut table = Vec::new();
        let mut end = (HEADER_BYTES + count * SECTION_ENTRY_BYTES) as u64;
        for section in Section::written(&length_of) {
            let len = length_of(section);
            table.put(bytemuck::bytes_of(&[section as u32, REQUIRED]))?;
            table.put(bytemuck::bytes_of(&[end, len]))?;
            end += len.next_multiple_of(8);
        }
        writer.put(&MAGIC)?;
        writer.put(bytemuck::bytes_of(&[VERSION, count as u32]))?;
        writer.put(&end.to_le_bytes())?;
        writer.put(&table)?;
        Ok(writer)
    }

    pub fn end_section(&mut self) -> Result<()> {
        self.put(&[0; 8][..self.written.next_multiple_of(8) - self.written])
    }

    pub fn finish(mut self) -> Result<()> {
        if !self.written.is_multiple_of(CHUNK_BYTES) {
            self.checksums.push(self.chunk.finalize());
        }
        self.out.put(bytemuck::cast_slice(&self.checksums))
    }
}

impl<S: Sink> Sink for FileWriter<'_, S> {
    fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.out.put(bytes)?;
        while !bytes.is_empty() {
            let (part, rest) = bytes.split_at(bytes.len().min(CHUNK_BYTES - self.written % CHUNK_BYTES));
            self.chunk.update(part);
            self.written += part.len();
            if self.written.is_multiple_of(CHUNK_BYTES) {
                self.checksums.push(std::mem::take(&mut self.chunk).finalize());
            }
            bytes = rest;
        }
        Ok(())
    }
}
