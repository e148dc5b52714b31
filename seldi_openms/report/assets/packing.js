// The page's data, and the inverse of what packing.py does to its arrays.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

function bytes(text) {
  const binary = atob(text);
  const values = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) values[i] = binary.charCodeAt(i);
  return values;
}

function floats(packed) {
  return packed.floats === undefined ? packed : new Float32Array(bytes(packed.floats).buffer);
}

// The following give a function of a row and a column, so that only what is on show is unpacked.

function levels(packed) {
  const [steps, low, step] = [bytes(packed.levels), floats(packed.low), floats(packed.step)];
  const columns = steps.length / low.length;
  const value = (row, column) => {
    const level = steps[row * columns + column];
    return level === 255 ? NaN : low[row] + step[row] * level;
  };
  const row = (index) => Array.from({ length: columns }, (_, column) => value(index, column));
  return Object.assign(value, { columns, row });
}

function floatsOrHalves(packed, columns) {
  if (packed.halves === undefined) {
    const values = floats(packed);
    return (row, column) => values[row * columns + column];
  }
  const [halves, unit] = [new Uint16Array(bytes(packed.halves).buffer), floats(packed.unit)];
  return (row, column) => {
    const bits = halves[row * columns + column];
    const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
    const size = exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14;
    return exponent === 31 ? NaN : (bits >> 15 ? -size : size) * unit[row];
  };
}

// The points from `start` to before `stop`. A block has two floats and 64 levels, in 96 letters.
function blocks(text, start, stop) {
  const first = start >> 6;
  const steps = bytes(text.slice(96 * first, 96 * ((stop + 63) >> 6)));
  const [scales, values] = [new Float32Array(steps.buffer), new Float64Array(stop - start)];
  for (let i = start; i < stop; i++) {
    const block = (i >> 6) - first;
    const level = steps[72 * block + 8 + (i & 63)];
    values[i - start] = level === 255 ? NaN : scales[18 * block] + scales[18 * block + 1] * level;
  }
  return values;
}
