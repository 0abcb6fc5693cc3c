//! Compressing the names of nodes, or text values: learn tokens from a sample, write all names in
//! them, and pack the tokens with codes that fit how often each was used.

use super::{
    sections::Sections,
    spill::{Scratch, Spool},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{BlockWriter, Chunk, Chunker, Encoder, Sink, TokenSections, Tokenizer, Trainer},
};

/// What the tokens, their counts and their codes take at most.
const TABLE_BYTES: u64 = 8 << 20;

/// The chunks of one task come to about this many of the scratch's blocks.
const BLOCKS_PER_TASK: u64 = 2;
const TASKS_PER_THREAD: usize = 4;

/// Tells whether its memory is lost in the part of the limit that stages do not count on.
pub(super) fn fits_beside_other_work(scratch: &Scratch) -> bool {
    scratch.working_bytes() / 24 >= TABLE_BYTES
}

/// Takes the names of each kind, and gives the sections that hold them.
pub(super) fn names<'s>(
    kinds: [Chunker<Spool<'s>>; 4],
    into: TokenSections,
    scratch: &'s Scratch,
    workers: &Workers,
) -> Result<Sections<'s>> {
    let mut sections = Sections::new(scratch);
    let mut buckets = BlockWriter::new(|| Spool::new(scratch));
    for names in kinds {
        let tokenizer = train(&names)?;
        let mut tokens = Spool::new(scratch);
        let uses = tokenize(&names, &tokenizer, &mut tokens, scratch, workers)?;
        let mut encoder = Encoder::new(tokenizer, uses);
        tokens.reader().for_each(|token| encoder.push(token, &mut buckets))?;
        let header = encoder.finish(names.text_summary, &mut buckets, &mut sections[into.codebooks])?;
        sections[into.kinds].put(&header)?;
    }
    sections.put_blocks(into.buckets, buckets.finish()?)?;
    Ok(sections)
}

fn read(names: &Chunker<Spool<'_>>, chunk: &Chunk, entries: &mut Vec<u8>) -> Result<()> {
    entries.clear();
    names
        .text
        .reader_of(chunk.bytes.clone())
        .copy(chunk.bytes.end - chunk.bytes.start, |bytes| entries.put(bytes))
}

fn train(names: &Chunker<Spool<'_>>) -> Result<Tokenizer> {
    let mut trainer = Trainer::new(names.text.len(), names.bucket_bits());
    let mut entries = Vec::new();
    for chunk in Trainer::sample(&names.chunks) {
        read(names, chunk, &mut entries)?;
        trainer.learn(chunk, &entries);
    }
    Ok(trainer.finish())
}

/// Writes the tokens of all names, and returns how often each was used.
fn tokenize(
    names: &Chunker<Spool<'_>>,
    tokenizer: &Tokenizer,
    tokens: &mut Spool<'_>,
    scratch: &Scratch,
    workers: &Workers,
) -> Result<Vec<u64>> {
    let task_of = |chunk: &Chunk| chunk.bytes.start / (BLOCKS_PER_TASK * scratch.block_bytes as u64);
    let tasks: Vec<_> = names.chunks.chunk_by(|a, b| task_of(a) == task_of(b)).collect();
    let tokenize = |chunks: &[Chunk]| {
        let mut entries = Vec::new();
        let mut tokenized = Vec::new();
        for chunk in chunks {
            read(names, chunk, &mut entries)?;
            tokenizer.append_tokens(chunk, &entries, &mut tokenized);
        }
        Ok(tokenized)
    };
    let mut uses = vec![0; tokenizer.tokens()];
    for batch in tasks.chunks((TASKS_PER_THREAD * workers.count()).min(32)) {
        for tokenized in workers.map(batch.to_vec(), tokenize)? {
            tokenized.iter().for_each(|&token| uses[usize::from(token)] += 1);
            tokens.put(bytemuck::cast_slice(&tokenized))?;
        }
    }
    Ok(uses)
}
