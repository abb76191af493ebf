//! Gives SPIR-V the two kinds of image that WGSL lacks.
//!
//! Shaders use no real storage image with one dimension, or with two and no layers. The first becomes
//! a uniform texel buffer. The second becomes multisampled, with its sample taken from the module's
//! one private variable.

const HEADER_WORDS: usize = 5;
/// The word of the header that is above every id.
const BOUND: usize = 3;

const OP_CAPABILITY: u32 = 17;
const OP_TYPE_INT: u32 = 21;
const OP_TYPE_IMAGE: u32 = 25;
const OP_VARIABLE: u32 = 59;
const OP_LOAD: u32 = 61;
const OP_IMAGE_FETCH: u32 = 95;
const OP_IMAGE_READ: u32 = 98;
const OP_IMAGE_WRITE: u32 = 99;

const CAPABILITY_STORAGE_IMAGE_MULTISAMPLE: u32 = 27;
const CAPABILITY_IMAGE_1D: u32 = 44;
const CAPABILITY_SAMPLED_BUFFER: u32 = 46;
const DIM_1D: u32 = 0;
const DIM_2D: u32 = 1;
const DIM_BUFFER: u32 = 5;
const FOR_SAMPLING: u32 = 1;
const FOR_STORAGE: u32 = 2;
const FORMAT_UNKNOWN: u32 = 0;
const OPERAND_SAMPLE: u32 = 0x40;
const STORAGE_CLASS_PRIVATE: u32 = 6;

fn instruction(opcode: u32, operands: &[u32]) -> impl Iterator<Item = u32> {
    std::iter::once((operands.len() as u32 + 1) << 16 | opcode).chain(operands.iter().copied())
}

pub fn images(words: &[u32]) -> Vec<u32> {
    let (header, mut rest) = words.split_at(HEADER_WORDS);
    let (mut header, mut body) = (header.to_vec(), Vec::new());
    // The ids of the types that change, and of the images loaded with them.
    let (mut texel_buffers, mut multisampled) = (Vec::new(), Vec::new());
    let (mut unsigned, mut sample_variable) = (0, 0);
    while let Some(&first) = rest.first() {
        let (whole, after) = rest.split_at((first >> 16) as usize);
        let (mut opcode, mut operands) = (first & 0xffff, whole[1..].to_vec());
        match (opcode, operands.as_mut_slice()) {
            (OP_CAPABILITY, [name @ CAPABILITY_IMAGE_1D]) => *name = CAPABILITY_SAMPLED_BUFFER,
            (OP_TYPE_INT, [id, 32, 0]) => unsigned = *id,
            (OP_VARIABLE, [_, id, STORAGE_CLASS_PRIVATE, ..]) => sample_variable = *id,
            (OP_TYPE_IMAGE, [id, _, dimension @ DIM_1D, _, _, _, purpose, format]) => {
                (*dimension, *purpose, *format) = (DIM_BUFFER, FOR_SAMPLING, FORMAT_UNKNOWN);
                texel_buffers.push(*id);
            }
            (OP_TYPE_IMAGE, [id, _, DIM_2D, _, 0, has_samples, FOR_STORAGE, _]) => {
                *has_samples = 1;
                multisampled.push(*id);
            }
            (OP_LOAD, [of, id, ..]) if texel_buffers.contains(of) => texel_buffers.push(*id),
            (OP_LOAD, [of, id, ..]) if multisampled.contains(of) => multisampled.push(*id),
            (OP_IMAGE_READ, [_, _, image, _]) if texel_buffers.contains(image) => {
                opcode = OP_IMAGE_FETCH
            }
            (OP_IMAGE_READ, [_, _, image, _]) | (OP_IMAGE_WRITE, [image, _, _])
                if multisampled.contains(image) =>
            {
                let sample = header[BOUND];
                header[BOUND] += 1;
                body.extend(instruction(OP_LOAD, &[unsigned, sample, sample_variable]));
                operands.extend([OPERAND_SAMPLE, sample]);
            }
            _ => {}
        }
        body.extend(instruction(opcode, &operands));
        rest = after;
    }
    if !multisampled.is_empty() {
        header.extend(instruction(OP_CAPABILITY, &[CAPABILITY_STORAGE_IMAGE_MULTISAMPLE]));
    }
    [header, body].concat()
}
