//! From bytes to text.
//!
//! An encoding that is stated, by an option or a byte-order mark, is undone as the file is read. Any other
//! file is taken for UTF-8 until a piece of it is not. Only then is the whole file searched for evidence of a
//! code page, which is always named in a warning, since no such guess is certain.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::OnceLock;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::bytes::{Bytes, read_whole};
use crate::report::{Diagnostic, Result};

/// The guess at a code page rests on at most this much text that is not ASCII.
const EVIDENCE_BYTES: usize = 1 << 20;
const BLOCK_BYTES: usize = 1 << 16;

/// The text of a program: decoded, composed, and with `\n` for every line end.
pub fn read_program(path: &Path) -> Result<String> {
    let text = Text::open(Bytes::open(path)?, None)?.whole()?;
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
    Ok(if is_nfc(&text) { text } else { text.nfc().collect() })
}

/// The form in which text is stored, so that composed and decomposed accents match.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) { Cow::Borrowed(text) } else { Cow::Owned(text.nfc().collect()) }
}

/// The number of line ends, of any of the three kinds.
pub fn count_lines(bytes: &[u8]) -> u64 {
    let bare_returns = memchr::memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', bytes).count() + bare_returns.count()) as u64
}

/// A source that holds text.
pub struct Text {
    pub bytes: Bytes,
    mark_len: usize,
    stated: Option<&'static Encoding>,
    /// `None` inside, if the file turned out to be partly UTF-8.
    code_page: OnceLock<Option<&'static Encoding>>,
}

impl Text {
    pub fn open(bytes: Bytes, option: Option<&'static Encoding>) -> Result<Self> {
        let head = bytes.head(4096)?;
        let marked = Encoding::for_bom(&head);
        let stated = marked.map(|(encoding, _)| encoding).or(option).or_else(|| unmarked_utf16(&head));
        let is_utf32 = head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff");
        if is_utf32 || (stated.is_none() && is_binary(&head)) {
            let content = if is_utf32 { "UTF-32" } else { "binary data" };
            return Err(Diagnostic::error(format!("cannot read {}: it holds {content}", bytes.name()))
                .with_remedy("save it as text in UTF-8")
                .into());
        }
        Ok(Self { bytes, mark_len: marked.map_or(0, |(_, len)| len), stated, code_page: OnceLock::new() })
    }

    /// The content in a form where ASCII stands for itself, to be cut at line ends and then decoded.
    pub fn reader(&self) -> Result<Box<dyn Read + Send>> {
        let mut reader = self.bytes.reader()?;
        reader.read_exact(&mut [0; 3][..self.mark_len]).map_err(|error| self.bytes.failure(&error))?;
        Ok(match self.stated.filter(|&encoding| encoding != UTF_8) {
            Some(encoding) => Box::new(Transcoder::new(reader, encoding)),
            None => reader,
        })
    }

    /// As `reader`, after so many of its bytes.
    pub fn reader_from(&self, offset: u64) -> Result<Box<dyn Read + Send>> {
        let failed = |error| self.bytes.failure(&error);
        if self.stated.is_none_or(|encoding| encoding == UTF_8) && !self.bytes.is_packed()? {
            let mut stored = self.bytes.stored()?;
            stored.seek(SeekFrom::Start(self.mark_len as u64 + offset)).map_err(failed)?;
            return Ok(stored);
        }
        let mut reader = self.reader()?;
        io::copy(&mut reader.by_ref().take(offset), &mut io::sink()).map_err(failed)?;
        Ok(reader)
    }

    /// Decodes whole lines of [`reader`](Self::reader), the first of which has the number `line`.
    pub fn decode<'a>(&self, piece: &'a [u8], line: u64) -> Result<Cow<'a, str>> {
        let valid_len = match std::str::from_utf8(piece) {
            Ok(text) => return Ok(Cow::Borrowed(text)),
            Err(error) => error.valid_up_to(),
        };
        let code_page = self.code_page.get_or_init(|| self.guess_code_page());
        let decoded =
            code_page.and_then(|page| page.decode_without_bom_handling_and_without_replacement(piece));
        decoded.ok_or_else(|| {
            let start = memchr::memrchr2(b'\n', b'\r', &piece[..valid_len]).map_or(0, |at| at + 1);
            Diagnostic::error(format!("the byte 0x{:02X} is not valid in UTF-8", piece[valid_len]))
                .at_place(self.bytes.place(line + count_lines(&piece[..start]), &piece[start..]))
                .with_remedy(
                    "mend the line, or name the file's encoding: `encoding('windows-1252')` in `input`",
                )
                .into()
        })
    }

    pub fn whole(&self) -> Result<String> {
        let content = read_whole(self.reader()?).map_err(|error| self.bytes.failure(&error))?;
        String::from_utf8(content).or_else(|error| Ok(self.decode(error.as_bytes(), 1)?.into_owned()))
    }

    /// Names the code page, if one had to be guessed.
    pub fn warning(&self) -> Option<Diagnostic> {
        let page = (*self.code_page.get()?)?.name();
        let warning =
            Diagnostic::warning(format!("{} is not UTF-8, and was read as {page}", self.bytes.name()));
        Some(warning.with_remedy(format!("confirm or correct that with `encoding('{page}')` in `input`")))
    }

    fn guess_code_page(&self) -> Option<&'static Encoding> {
        if self.stated.is_some() {
            return None;
        }
        let mut reader = BufReader::with_capacity(BLOCK_BYTES, self.reader().ok()?);
        let (mut evidence, mut line) = (Vec::new(), Vec::new());
        while evidence.len() < EVIDENCE_BYTES
            && reader.by_ref().take(EVIDENCE_BYTES as u64).read_until(b'\n', &mut line).ok()? > 0
        {
            if !line.is_ascii() {
                evidence.append(&mut line);
            }
            line.clear();
        }
        // Text in a code page forms UTF-8 sequences only by accident.
        let (valid, invalid) = evidence.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
            let accented = chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            (valid + accented, invalid + usize::from(!chunk.invalid().is_empty()))
        });
        if valid >= invalid {
            return None;
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&evidence, false);
        Some(detector.guess(None, Utf8Detection::Deny))
    }
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let dominates = |many: usize, few: usize| many * 5 > head.len() && few * 10 < many;
    let (even, odd) = (zeros(0), zeros(1));
    dominates(odd, even).then_some(UTF_16LE).or(dominates(even, odd).then_some(UTF_16BE))
}

fn is_binary(head: &[u8]) -> bool {
    let controls = head.iter().filter(|&&byte| matches!(byte, 0 | 2..=8 | 14..=26)).count();
    controls > 4 && controls * 20 > head.len()
}

/// Reads another encoding as UTF-8. A malformed sequence becomes a byte that UTF-8 forbids, so that the
/// error is reported with its line.
struct Transcoder<R> {
    source: BufReader<R>,
    decoder: Decoder,
    decoded: io::Cursor<Vec<u8>>,
    finished: bool,
}

impl<R: Read> Transcoder<R> {
    fn new(source: R, encoding: &'static Encoding) -> Self {
        let source = BufReader::with_capacity(BLOCK_BYTES, source);
        let decoder = encoding.new_decoder_without_bom_handling();
        Self { source, decoder, decoded: io::Cursor::default(), finished: false }
    }

    fn refill(&mut self) -> io::Result<()> {
        let input = self.source.fill_buf()?;
        self.finished = input.is_empty();
        self.decoded.set_position(0);
        let output = self.decoded.get_mut();
        output.resize(BLOCK_BYTES, 0);
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(input, output, self.finished);
        output.truncate(written);
        if matches!(result, DecoderResult::Malformed(..)) {
            output.push(0xFF);
        }
        self.source.consume(read);
        Ok(())
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.finished {
            self.refill()?;
        }
        self.decoded.read(buffer)
    }
}
