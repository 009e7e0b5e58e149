//! The bytes of a log that is still being written, through its rotations and up to an interrupt.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use crate::{input, terminal};

/// How often a file is looked at for more.
const POLL: Duration = Duration::from_millis(20);
/// So many of the last bytes read must still be in their place, or the file was truncated.
const REMEMBERED: usize = 512;
const CHUNK: usize = 64 << 10;
/// After an interrupt, so many bytes of a file are still read, and so many chunks of a stream: more than a pipe holds.
const LAST_BYTES: usize = 8 << 20;
const LAST_CHUNKS: usize = 4;

/// Set by Ctrl-C. What is written by then is still read. Then reading fails, so that no unfinished line passes for a whole one.
#[derive(Clone, Default)]
pub(crate) struct Interrupt {
    pub(crate) flag: Arc<AtomicBool>,
    /// Whether the file had too much left to read it all.
    has_backlog: Arc<AtomicBool>,
}

impl Interrupt {
    pub(crate) fn is_set(&self) -> bool {
        self.flag.load(Ordering::Relaxed)
    }

    pub(crate) fn has_backlog(&self) -> bool {
        self.has_backlog.load(Ordering::Relaxed)
    }

    fn check(&self) -> io::Result<()> {
        if self.is_set() { Err(io::Error::other("interrupted")) } else { Ok(()) }
    }
}

/// One file of a log, or a stream. A file ends only when it has been replaced or truncated.
pub(crate) enum Tail {
    File(Growing),
    Stream(Stream),
}

impl Tail {
    pub(crate) fn open(path: &Path, interrupt: &Interrupt) -> io::Result<Self> {
        if path.is_file() {
            Self::of_file(path, interrupt)
        } else {
            Ok(Self::Stream(Stream::start(path, interrupt)))
        }
    }

    fn of_file(path: &Path, interrupt: &Interrupt) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self::File(Growing {
            file,
            path: path.to_owned(),
            position: 0,
            last: Vec::new(),
            state: Fate::InPlace,
            late_bytes: 0,
            interrupt: interrupt.clone(),
        }))
    }

    /// The file that has taken the place of one that has ended.
    pub(crate) fn reopen(path: &Path, interrupt: &Interrupt) -> io::Result<Self> {
        loop {
            match Self::of_file(path, interrupt) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => interrupt.check()?,
                result => return result,
            }
            std::thread::sleep(POLL);
        }
    }
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read(buffer),
            Self::Stream(stream) => stream.read(buffer),
        }
    }
}

pub(crate) struct Growing {
    file: File,
    path: PathBuf,
    position: u64,
    /// The bytes before `position`.
    last: Vec<u8>,
    state: Fate,
    /// Those read since the interrupt.
    late_bytes: usize,
    interrupt: Interrupt,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    InPlace,
    /// It was renamed or removed, but its writer may go on with it.
    Moved,
    Ended,
}

#[cfg(unix)]
fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    a.created().ok() == b.created().ok()
}

impl Growing {
    /// Its length alone cannot tell, since it may have grown past its old end again.
    fn was_truncated(&mut self) -> io::Result<bool> {
        let mut found = Vec::new();
        self.file.seek(SeekFrom::Start(self.position - self.last.len() as u64))?;
        self.file.by_ref().take(self.last.len() as u64).read_to_end(&mut found)?;
        Ok(found != self.last)
    }

    /// A new file counts once it has content, which shows that the writer has left the old one.
    fn has_successor(&mut self) -> io::Result<bool> {
        let named = self.path.metadata();
        if named.as_ref().is_ok_and(|named| self.file.metadata().is_ok_and(|own| is_same_file(named, &own))) {
            return Ok(false);
        }
        if std::mem::replace(&mut self.state, Fate::Moved) == Fate::InPlace {
            terminal::note(format_args!(
                "{} was renamed or removed; reading it to its end",
                self.path.display()
            ));
        }
        Ok(named.is_ok_and(|named| named.len() > 0))
    }

    fn end(&mut self, reason: &str) -> usize {
        terminal::note(format_args!("{} {reason}, from line 1", self.path.display()));
        self.state = Fate::Ended;
        0
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut has_successor = false;
        while self.state != Fate::Ended && !buffer.is_empty() {
            let is_late = self.interrupt.is_set();
            self.file.seek(SeekFrom::Start(self.position))?;
            let count = self.file.read(buffer)?;
            if self.was_truncated()? {
                return Ok(self.end("was truncated; reading it again"));
            } else if count > 0 && self.late_bytes > LAST_BYTES {
                self.interrupt.has_backlog.store(true, Ordering::Relaxed);
                self.interrupt.check()?;
            } else if count > 0 {
                self.late_bytes += if is_late { count } else { 0 };
                self.position += count as u64;
                self.last.extend_from_slice(&buffer[count.saturating_sub(REMEMBERED)..count]);
                self.last.drain(..self.last.len().saturating_sub(REMEMBERED));
                return Ok(count);
            } else if has_successor {
                return Ok(self.end("is a new file; going on with that"));
            }
            // The old file is read once more after the new one is seen.
            has_successor = self.has_successor()?;
            if !has_successor && is_late {
                self.interrupt.check()?;
            } else if !has_successor {
                std::thread::sleep(POLL);
            }
        }
        Ok(0)
    }
}

/// Reading a stream blocks, so that is done on a thread of its own.
pub(crate) struct Stream {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: io::Cursor<Vec<u8>>,
    /// Those waited for since the interrupt.
    late_chunks: usize,
    interrupt: Interrupt,
}

impl Stream {
    fn start(path: &Path, interrupt: &Interrupt) -> Self {
        let (sender, chunks) = sync_channel(1);
        let path = path.to_owned();
        std::thread::spawn(move || {
            let pump = || {
                let (mut stream, mut buffer) = (input::open(&path)?, vec![0; CHUNK]);
                loop {
                    match stream.read(&mut buffer) {
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        Err(error) => return Err(error),
                        Ok(count) if count > 0 && sender.send(Ok(buffer[..count].to_vec())).is_ok() => {}
                        Ok(_) => return Ok(()),
                    }
                }
            };
            if let Err(error) = pump() {
                _ = sender.send(Err(error));
            }
        });
        Self { chunks, chunk: io::Cursor::default(), late_chunks: 0, interrupt: interrupt.clone() }
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            self.late_chunks += usize::from(self.interrupt.is_set());
            if self.late_chunks > LAST_CHUNKS {
                self.interrupt.check()?;
            }
            match self.chunks.recv_timeout(POLL) {
                Ok(chunk) => self.chunk = io::Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                // Ctrl-C may have ended the writer in the middle of a line.
                Err(RecvTimeoutError::Disconnected) => return self.interrupt.check().map(|()| 0),
            }
        }
        self.chunk.read(buffer)
    }
}
