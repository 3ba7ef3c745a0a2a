//! Bytes to UTF-8.

use std::str::FromStr;

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::findings::Fault;
use super::stream::Stream;

/// Stands for bytes that did not decode. It is not UTF-8, so [`text`] finds it, and its line.
const UNDECODED: u8 = 0xff;

/// A text encoding. It parses from the usual labels: `utf-8`, `latin1`, `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Encoding, String> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Encoding)
            .ok_or_else(|| "expected an encoding such as `utf-8` or `windows-1252`".into())
    }
}

enum State {
    /// All was ASCII so far. The first character that is not will decide.
    Ascii,
    Utf8,
    /// The first such character was not UTF-8, so no later one may be.
    Windows1252,
    Declared(encoding_rs::Decoder),
}

/// Turns the bytes of one file into UTF-8. It does not validate them, so that the threads that
/// parse them can do that.
pub struct Charset {
    state: State,
    /// Whether neither the file nor the user says which encoding it has.
    pub is_guessed: bool,
}

impl Charset {
    /// Takes any byte-order mark off `head`, the start of the file. The lines of a raw log come
    /// from many writers, so its encoding is not guessed for the file as a whole.
    pub fn new(head: &mut Vec<u8>, declared: Option<Encoding>, is_raw_log: bool) -> Charset {
        let marked = encoding_rs::Encoding::for_bom(head).map(|(encoding, length)| {
            head.drain(..length);
            encoding
        });
        let known = marked.or(declared.map(|it| it.0)).or_else(|| unmarked_utf16(head));
        let state = match known {
            None if !is_raw_log => State::Ascii,
            Some(encoding) if encoding != UTF_8 => {
                State::Declared(encoding.new_decoder_without_bom_handling())
            }
            _ => State::Utf8,
        };
        Charset { state, is_guessed: known.is_none() }
    }

    /// Whether the encoding hangs on a character that is yet to come, and must come whole.
    pub fn is_open(&self) -> bool {
        matches!(self.state, State::Ascii)
    }

    /// Whether the bytes may be cut anywhere.
    pub fn takes_any_cut(&self) -> bool {
        matches!(self.state, State::Utf8 | State::Declared(_))
    }

    /// Decodes what `out` has from `start` on.
    pub fn decode(&mut self, out: &mut Vec<u8>, start: usize, is_last: bool) {
        if self.is_open() && !out[start..].is_ascii() {
            let first = start + encoding_rs::Encoding::ascii_valid_up_to(&out[start..]);
            let utf8 = out[first..].utf8_chunks().next().is_some_and(|it| !it.valid().is_empty());
            self.state = if utf8 { State::Utf8 } else { State::Windows1252 };
        }
        match &mut self.state {
            State::Ascii | State::Utf8 => {}
            State::Windows1252 => from_windows_1252(&out.split_off(start), out),
            State::Declared(decoder) => transcode(decoder, &out.split_off(start), out, is_last),
        }
    }

    /// No file says that it is Windows-1252, so that reading is never a silent one.
    pub fn warning(&self) -> Option<Fault> {
        matches!(self.state, State::Windows1252).then(|| {
            Fault::new("this file is not UTF-8, and was read as Windows-1252")
                .help("say which encoding it has with `--encoding`")
        })
    }
}

/// A stream as UTF-8.
pub struct Decoder<'a> {
    stream: Stream<'a>,
    pub charset: Charset,
    /// What was read to tell the encoding, and is yet to be decoded.
    head: Vec<u8>,
}

impl<'a> Decoder<'a> {
    /// `head` is what has been read from `stream`.
    pub fn new(stream: Stream<'a>, head: Vec<u8>, charset: Charset) -> Decoder<'a> {
        Decoder { stream, charset, head }
    }

    pub fn ended(&self) -> bool {
        self.stream.ended() && self.head.is_empty()
    }

    /// Appends what some `count` more bytes decode to.
    pub fn fill(&mut self, out: &mut Vec<u8>, count: usize) -> Result<(), Fault> {
        if self.ended() {
            return Ok(());
        }
        let start = out.len();
        out.append(&mut self.head);
        self.stream.fill(out, count)?;
        if self.charset.is_open() {
            if out[start..].is_ascii() {
                return Ok(());
            }
            // The deciding character may have been cut short.
            self.stream.fill(out, 3)?;
        }
        self.charset.decode(out, start, self.stream.ended());
        Ok(())
    }
}

/// Text with each stretch of bad bytes read as Windows-1252, or else as U+FFFD.
pub fn mended(bytes: &[u8], as_windows_1252: bool) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        match chunk.invalid() {
            [] => {}
            bad if as_windows_1252 => {
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(bad).0)
            }
            _ => text.push(char::REPLACEMENT_CHARACTER),
        }
    }
    text
}

/// ASCII in UTF-16 has a zero in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match head {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn from_windows_1252(bytes: &[u8], out: &mut Vec<u8>) {
    for chunk in bytes.utf8_chunks() {
        out.extend(chunk.valid().bytes().map(|it| if it.is_ascii() { it } else { UNDECODED }));
        out.extend(WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0.bytes());
    }
}

fn transcode(decoder: &mut encoding_rs::Decoder, mut bytes: &[u8], out: &mut Vec<u8>, last: bool) {
    let mut buffer = [0; 1 << 13];
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(bytes, &mut buffer, last);
        out.extend_from_slice(&buffer[..written]);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => out.push(UNDECODED),
        }
    }
}

/// A line ends with LF, CR LF or CR.
pub fn line_breaks(bytes: &[u8]) -> u64 {
    let lone = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', bytes).count() + lone.count()) as u64
}

/// What a [`Decoder`] gave, validated. Unless it is `whole`, a last character may be cut short.
pub fn text(bytes: &[u8], whole: bool) -> Result<&str, Fault> {
    str::from_utf8(bytes).or_else(|error| {
        let valid = &bytes[..error.valid_up_to()];
        if !whole && error.error_len().is_none() {
            return text(valid, true);
        }
        let fault = Fault::new("this line has bytes that do not fit the encoding of the file")
            .help("save the file as UTF-8, or say which encoding it has with `--encoding`");
        Err(fault.at(line_breaks(valid) + 1))
    })
}
