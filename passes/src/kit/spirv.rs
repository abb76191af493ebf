//! Mends naga's SPIR-V for Vulkan.
//!
//! naga lays out every array and structure, but a workgroup variable's type must have no layout
//! (VUID-StandaloneSpirv-None-10684).

use std::collections::{HashMap, HashSet};

const HEADER_WORDS: usize = 5;

const TYPE_ARRAY: u32 = 28;
const TYPE_RUNTIME_ARRAY: u32 = 29;
const TYPE_STRUCT: u32 = 30;
const TYPE_POINTER: u32 = 32;
const DECORATE: u32 = 71;
const MEMBER_DECORATE: u32 = 72;

const UNIFORM: u32 = 2;
const WORKGROUP: u32 = 4;
const PUSH_CONSTANT: u32 = 9;
const STORAGE_BUFFER: u32 = 12;

const COLUMN_MAJOR: u32 = 5;
const ARRAY_STRIDE: u32 = 6;
const MATRIX_STRIDE: u32 = 7;
const OFFSET: u32 = 35;

/// Removes the layout of each type that is in workgroup memory and in no buffer.
pub(super) fn without_workgroup_layouts(code: &[u32]) -> Vec<u32> {
    let (header, body) = code.split_at(HEADER_WORDS);
    let mut members: HashMap<u32, &[u32]> = HashMap::new();
    let (mut in_workgroup, mut in_buffer) = (Vec::new(), Vec::new());
    for (operation, words) in instructions(body) {
        match (operation, &words[1..]) {
            (TYPE_ARRAY | TYPE_RUNTIME_ARRAY, [id, rest @ ..]) => {
                members.insert(*id, &rest[..1]);
            }
            (TYPE_STRUCT, [id, rest @ ..]) => {
                members.insert(*id, rest);
            }
            (TYPE_POINTER, &[_, WORKGROUP, pointee]) => in_workgroup.push(pointee),
            (TYPE_POINTER, &[_, UNIFORM | PUSH_CONSTANT | STORAGE_BUFFER, pointee]) => {
                in_buffer.push(pointee)
            }
            _ => {}
        }
    }
    let with_members = |mut open: Vec<u32>| {
        let mut found = HashSet::new();
        while let Some(id) = open.pop() {
            if found.insert(id) {
                open.extend(members.get(&id).copied().unwrap_or_default());
            }
        }
        found
    };
    let bare = &with_members(in_workgroup) - &with_members(in_buffer);
    let kept = instructions(body).filter(|&(operation, words)| match (operation, &words[1..]) {
        (DECORATE, [id, ARRAY_STRIDE, ..])
        | (MEMBER_DECORATE, [id, _, OFFSET | MATRIX_STRIDE | COLUMN_MAJOR, ..]) => {
            !bare.contains(id)
        }
        _ => true,
    });
    header.iter().chain(kept.flat_map(|(_, words)| words)).copied().collect()
}

/// Each instruction's opcode, and all its words.
fn instructions(mut code: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    std::iter::from_fn(move || {
        let first = *code.first()?;
        Some((first & 0xffff, code.split_off(..(first >> 16) as usize)?))
    })
}
