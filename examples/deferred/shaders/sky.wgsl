// An evening sky, painted rather than simulated.

// The sky without sun, clouds or hills: what haze fades to, and what lights the shade.
fn sky_glow(direction: vec3f) -> vec3f {
    let height = max(direction.y, 0.0);
    let to_sun = max(dot(direction, view.to_sun), 0.0);
    let sunward = 0.5 + 0.5 * dot(direction.xz, normalize(view.to_sun.xz));
    let side = pow(saturate(sunward), 16.0);
    let zenith = vec3f(0.006, 0.03, 0.1);
    let middle = mix(vec3f(0.02, 0.085, 0.22), vec3f(0.04, 0.12, 0.26), side);
    let horizon = mix(vec3f(0.3, 0.16, 0.27), vec3f(1.3, 0.36, 0.07), side);
    let gradient = mix(mix(zenith, middle, exp(-3.0 * height)), horizon, exp(-13.0 * height));
    return gradient + SUN_COLOR * (0.018 * pow(to_sun, 110.0) + 0.11 * pow(to_sun, 1400.0));
}

fn sky(direction: vec3f) -> vec3f {
    var color = sky_glow(direction);
    let to_sun = dot(direction, view.to_sun);
    color += SUN_COLOR * 9.0 * smoothstep(0.9999, 0.99993, to_sun);

    let overhead = direction.xz / (max(direction.y, 0.0) + 0.1) * vec2f(0.75, 1.5);
    let drifted = overhead + vec2f(view.time * 0.01 + 3.0, 11.0);
    let shape = drifted + 0.5 * rough_noise(drifted * 3.0);
    let cloud = rough_noise(shape);
    let cover = smoothstep(0.48, 0.78, cloud) * smoothstep(0.05, 0.2, direction.y);
    // A cloud is lit on the side that thins towards the sun.
    let lit = saturate(0.4 + 5.0 * (cloud - rough_noise(shape + view.to_sun.xz * 0.2)));
    let glow = mix(vec3f(0.36, 0.13, 0.2), vec3f(1.3, 0.48, 0.2), pow(max(to_sun, 0.0), 12.0));
    color = mix(color, mix(vec3f(0.05, 0.045, 0.1), glow, lit), 0.85 * cover);

    let bearing = atan2(direction.x, -direction.z);
    let haze = sky_glow(normalize(vec3f(direction.x, 0.03, direction.z)));
    // The hills part for the sun.
    let valley = 0.3 + 0.7 * smoothstep(0.03, 0.45, abs(bearing - atan2(view.to_sun.x, -view.to_sun.z)));
    for (var range = 0.0; range < 3.0; range += 1.0) {
        let ridge = rough_noise(vec2f(bearing * (7.0 + 2.0 * range), 5.3 * range + 2.5));
        let top = (ridge - 0.1 - 0.08 * range) * (0.14 - 0.035 * range) * valley;
        let mist = 0.14 * exp(-60.0 * max(direction.y, 0.0));
        let hill = mix(vec3f(0.015, 0.025, 0.065), haze, 0.42 / (1.0 + 1.2 * range) + mist);
        color = mix(color, hill, 1.0 - smoothstep(-0.0005, 0.0005, direction.y - top));
    }
    return color;
}
