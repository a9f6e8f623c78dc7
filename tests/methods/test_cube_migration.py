"""sfcrsmig3 on surveys whose images are known exactly."""

import numpy as np
import pytest
from scipy.signal import hilbert, resample

import sfcrs
from files import write_rsf
from surveys import Plane, Sphere, Survey, V, orthogonal, streamers

PLANE, POINT = Plane(150, 20, 40), Sphere((510, 360, 560))
LAND = Survey((PLANE, POINT), orthogonal(40, 36, lines=(2, 2), folds=(2, 2)), nt=200)
MARINE = LAND.but(stations=streamers(cables=4, lines=9, shots=50, channels=4), rotation=-75)
HILLS = LAND.but(elevation=lambda points: 10 * np.sin(points.real / 130) * np.cos(points.imag / 170))
FLAT = Survey((Plane(300),), orthogonal(28, 28, lines=(2, 2), folds=(3, 3)), nt=110)
_FINER = 16  # times to which a trace is resampled, to pick its peak


def window(survey, first=(200 + 200j), nx=18, ny=14):
    """The parameters of some bins, from a point along the survey's axes."""
    on_map = survey.on_map(first)
    return {"x0": on_map.real, "y0": on_map.imag, "nx": nx, "ny": ny}


def migrated(survey, traces=None, **options):
    traces = survey.traces() if traces is None else traces
    return sfcrs.crsmig3(traces, **{"vel": V, "fdom": 25} | window(survey) | survey.geometry | options)


def stack_file(survey, nx=40, ny=36, keys=""):
    """The exact zero-offset cube. Its axes are the map's, turned."""
    bins = 25 * np.add.outer(1j * np.arange(ny), np.arange(nx))
    first = survey.origin * np.exp(-1j * np.radians(survey.rotation))
    axes = f'o2={first.real:.4f} d2=25 o3={first.imag:.4f} d3=25 label2="Midpoint x" label3="Midpoint y"'
    numbers = f"crs_inline={1 - first.imag / 25:.6f},0,0.04 crs_crossline={1 - first.real / 25:.6f},0.04,0"
    return write_rsf(
        "stack.rsf", survey.zero_offset(bins), f"d1=0.004 {axes} {numbers} crs_rotation={survey.rotation} {keys}"
    )


def plane_errors(survey, result, plane=PLANE, delay=0.0):
    """In each bin: the error in ms of the plane's peak, and its amplitude."""
    bins, (*_, time) = survey.bins_of(result.parameters), result.axes()
    downdip = (bins * np.exp(-1j * np.radians(plane.azimuth))).real
    exact = 2 * (plane.depth + downdip * np.tan(np.radians(plane.dip))) / V + delay
    fine_time = time[0] + survey.dt * np.arange(_FINER * len(time)) / _FINER
    fine = resample(result.image, len(fine_time), axis=-1) * (np.abs(fine_time - exact[..., None]) < 0.02)
    return 1000 * np.abs(fine_time[fine.argmax(axis=-1)] - exact), fine.max(axis=-1)


def point_errors(survey, result, point=POINT, velocity=V):
    """Of the envelope's peak: its distance from the point, and its error in ms.

    The modelled diffraction has the wavelet of a reflection, where a true one has its derivative. So its image is not
    zero-phase, and the envelope is picked.
    """
    envelope = np.abs(hilbert(result.image))
    y, x, sample = np.unravel_index(envelope.argmax(), envelope.shape)
    distance = abs(survey.bins_of(result.parameters)[y, x] - complex(*point.centre[:2]))
    return distance, 1000 * abs(result.axes()[2][sample] - 2 * point.centre[2] / velocity)


def check_image(name, survey, result, record_property, amplitude=0.1):
    late, peak = plane_errors(survey, result)
    distance, point_late = point_errors(survey, result)
    record_property(
        f"sfcrsmig3, {name}",
        f"plane off by {late.max():.1f} ms at most, amplitude {peak.mean():.2f}; point off by {distance:.0f} m",
    )
    assert late.max() < 3 and peak.mean() == pytest.approx(1, abs=amplitude)
    assert distance < 25 and point_late <= 4


@pytest.mark.parametrize(
    ("name", "survey", "noise", "options"),
    [
        ("orthogonal", LAND, 0, {}),
        pytest.param("with noise", LAND, 0.3, {}, marks=pytest.mark.long),
        ("turned bins", LAND, 0, window(LAND, 400 + 130j, 22, 12) | {"rotation": 80, "dx": 20, "dy": 15}),
        pytest.param("streamers", MARINE, 0, {"rotation": -75, "dx": 25}, marks=pytest.mark.long),
        pytest.param("hills", HILLS, 0, {"datum": 0}, marks=pytest.mark.long),
    ],
)
def test_a_plane_and_a_point_from_prestack_traces(name, survey, noise, options, record_property):
    check_image(name, survey, migrated(survey, survey.traces(noise), **options), record_property)


def test_a_plane_and_a_point_from_a_stack(record_property):
    result = sfcrs.crsmig3(stack_file(LAND), vel=V, **window(LAND))
    check_image("a stack", LAND, result, record_property)
    whole = sfcrs.crsmig3("stack.rsf", vel=V)
    assert whole.image.shape == (36, 40, 200) and np.allclose(whole.image[8:22, 8:26], result.image, atol=1e-3)


def test_a_steep_plane():
    steep = Plane(-100, 45, 0)
    survey = LAND.but(events=(steep,), frequency=12)  # which bins of 25 m sample without aliasing
    result = sfcrs.crsmig3(stack_file(survey, 60, 40), vel=V, **window(survey, 350 + 400j, 6, 6))
    late, peak = plane_errors(survey, result, steep)
    assert late.max() < 3 and peak.mean() == pytest.approx(1, abs=0.15)


@pytest.mark.long
def test_the_velocity_of_the_attributes_is_free_of_dip(record_property):
    """The plane's NMO velocity is 6% too high along its dip."""
    survey = LAND.but(stations=orthogonal(40, 36, lines=(2, 2), folds=(3, 3)))
    traces = survey.traces(0.3)
    found = sfcrs.crszo3(traces, v0=1800, apm=100, **survey.geometry)
    gathers = sfcrs.partialcrs3(traces, attr=found, **survey.geometry)
    results = {
        "attr, traces": migrated(survey, traces, vel=None, attr=found),
        "attr, supergathers": sfcrs.crsmig3(gathers, attr=found, **window(survey)),
        "attr, stack": sfcrs.crsmig3(found, attr=found, **window(survey)),
    }
    for name, result in results.items():
        check_image(name, survey, result, record_property, amplitude=0.15)
    error = np.abs(result.ovel[..., 50:160] / V - 1).max()  # from the plane to the point: there is no other event
    record_property("sfcrsmig3, largest error of the velocity from attr", f"{error:.1%}")
    assert error < 0.015
    with pytest.raises(sfcrs.InputError, match="share their noise"):
        sfcrs.crsmig3(gathers, vel=V, trust=True)


def test_a_velocity_cube_is_placed_by_the_map():
    """Its axes are the map's, in km, and one runs backward. The point's times are those of its own velocity."""

    def velocity(points, time):
        away = points - LAND.on_map(complex(*POINT.centre[:2]))
        return V + (0.5 * away.real - 0.3 * away.imag)[..., None] + 1000 * (time - 0.56)

    corner = LAND.origin + (-600 + 1500j)
    nodes = corner + np.add.outer(-200j * np.arange(9), 150 * np.arange(12))
    axes = f"d1=100 unit1=ms o2={corner.real / 1000} d2=0.15 unit2=km o3={corner.imag / 1000} d3=-0.2 unit3=km"
    write_rsf("v.rsf", velocity(nodes, 0.1 * np.arange(9)), axes)
    survey = LAND.but(events=(POINT,))
    result = sfcrs.crsmig3(stack_file(survey, keys="unit2=m unit3=m"), vel="v.rsf", **window(survey))
    exact = velocity(survey.on_map(survey.bins_of(result.parameters)), result.axes()[2])
    distance, late = point_errors(survey, result)
    assert np.allclose(result.ovel, exact, rtol=1e-5) and distance < 25 and late <= 4
    for again in (result, result.ovel):
        assert np.allclose(sfcrs.crsmig3("stack.rsf", vel=again, **window(survey)).image, result.image, atol=0.02)


def test_a_function_of_time_and_a_record_that_starts_late():
    """The bed has its moveout in V, and the function has that velocity at the bed's time."""
    traces, time = FLAT.traces()[:, 20:], 0.08 + 0.004 * np.arange(90)
    write_rsf("v.rsf", [V - 300, V + 300], "d1=0.6")
    from_file, from_array = (
        migrated(FLAT, traces, t0=0.08, vel=vel, nx=8, ny=8) for vel in ("v.rsf", V + 1000 * (time - 0.3))
    )
    late, peak = plane_errors(FLAT, from_file, FLAT.events[0])
    assert late.max() < 1 and peak.mean() == pytest.approx(1, abs=0.05)
    assert np.allclose(from_file.image, from_array.image, atol=1e-3)


@pytest.mark.filterwarnings("ignore:the aperture aph")
def test_a_flat_bed_keeps_its_wavelet():
    image = migrated(FLAT, aph=110, nx=10, ny=10).image  # near offsets, which are hardly stretched
    assert np.abs(image.mean(axis=(0, 1)) - FLAT.zero_offset(np.zeros(1, complex))[0]).max() < 0.07


@pytest.mark.parametrize("fault", ["dead", "muted", "doubled"])
def test_irregular_fold_leaves_the_amplitude(fault, record_property):
    source, receiver = FLAT.stations
    traces, rng = FLAT.traces(), np.random.default_rng(0)
    in_the_west = (source + receiver).real / 2 < 330
    survey = FLAT
    if fault == "dead":
        traces[in_the_west & (rng.random(len(traces)) < 0.6)] = 0
    elif fault == "muted":  # they are live later on, so only the bed's own time may be made up for
        muted = in_the_west & (np.abs(receiver - source) > 250)
        traces[muted] = 0
        traces[muted, -3:] = 0.01
    else:
        survey = FLAT.but(stations=tuple(np.append(each, each[in_the_west]) for each in FLAT.stations))
        traces = survey.traces()
    peak = migrated(survey, traces, nx=12, ny=10, robust=False).image[..., 75]
    record_property(f"sfcrsmig3, a bed with {fault} traces in one half", f"{peak.mean():.2f} ± {peak.std():.3f}")
    assert peak.mean() == pytest.approx(1, abs=0.04) and peak.std() < 0.05


@pytest.mark.long
def test_aph_mutes_and_apmig_limits():
    source, receiver = FLAT.stations
    traces, small = FLAT.traces(), {"nx": 4, "ny": 4, "robust": False}
    spoilt = np.where(np.abs(receiver - source)[:, None] > 2 * 151, -traces, traces)
    assert np.array_equal(*(migrated(FLAT, each, aph=150, **small).image for each in (traces, spoilt)))
    spoilt = np.where(np.abs((source + receiver) / 2 - (240 + 240j))[:, None] > 260, -traces, traces)
    assert np.array_equal(*(migrated(FLAT, each, apmig=200, **small).image for each in (traces, spoilt)))
    assert not np.array_equal(*(migrated(FLAT, each, apmig=300, **small).image for each in (traces, spoilt)))


def test_the_anti_alias_filter(record_property):
    survey = FLAT.but(events=(Plane(400),), frequency=40, nt=200)
    stack_file(survey, 60, 60)
    options = {"vel": V, "dipmax": 70} | window(survey, 700 + 700j, 4, 4)
    with_filter, without = (sfcrs.crsmig3("stack.rsf", antialias=k, **options).image[..., 20:85].std() for k in (1, 0))
    record_property("sfcrsmig3, aliasing noise above a bed", f"{with_filter:.3f}; {without:.3f} with antialias=0")
    assert with_filter < 0.3 * without


def test_a_stack_is_moved_to_another_datum():
    stack_file(LAND, keys="crs_datum=100 crs_v0=2000")
    assert sfcrs.crsmig3("stack.rsf", vel=V, nx=1, ny=1).parameters["datum"] == 100
    moved = sfcrs.crsmig3("stack.rsf", vel=V, datum=112, **window(LAND))
    assert plane_errors(LAND, moved, delay=0.012)[0].max() < 3


def test_trust_tells_signal_from_noise(record_property):
    traces = FLAT.traces(0.5)
    result = migrated(FLAT, traces, trust=True)
    on_bed, in_noise = result.trust[..., 75].mean(), result.trust[..., 20:45].mean()
    record_property("sfcrsmig3, trust", f"{on_bed:.2f} on a bed, {in_noise:.2f} in noise")
    assert on_bed > 0.7 and in_noise < 0.15
    assert np.allclose(result.image, migrated(FLAT, traces).image, atol=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("missing", [0, 2])
def test_supergathers_lower_the_footprint(missing, record_property):
    """The footprint is the scatter of a flat bed's amplitude over its time slice, relative to the mean.

    Both images are of traces without noise, so that the removal of noise is not counted. But the attributes are found
    in noisy traces, as they would be in the field.
    """
    survey = Survey((Plane(400),), orthogonal(40, 40, lines=(3, 3), folds=(4, 4)), nt=160)
    lines = np.unique(survey.stations[0].real)
    is_shot = ~np.isin(survey.stations[0].real, lines[len(lines) // 2 - 1 :][:missing])[:, None]
    traces = survey.traces() * is_shot
    found = sfcrs.crszo3(survey.traces(0.5) * is_shot, v0=V, apm=125, **survey.geometry)
    gathers = sfcrs.partialcrs3(traces, attr=found, **survey.geometry)
    options = {"vel": V, "tmin": 0.39, "tmax": 0.41} | window(survey, 250 + 250j, 20, 20)
    slices = [migrated(survey, traces, **options).image[..., 100], sfcrs.crsmig3(gathers, **options).image[..., 100]]
    recorded, regular = (20 * np.log10(each.std() / each.mean()) for each in slices)
    record_property(
        f"sfcrsmig3, footprint with {missing} shot lines missing",
        f"{recorded:.1f} dB from the recorded traces, {regular:.1f} dB from supergathers",
    )
    assert regular < recorded - 6 and all(each.mean() == pytest.approx(1, abs=0.05) for each in slices)


@pytest.mark.parametrize(
    ("values", "keys", "cause"),
    [
        (np.full((3, 5), V), "d1=0.2 d2=100", "is a section"),
        (np.full((3, 3, 5), V), "d1=0.2 d2=100 d3=100", "misses the image"),
        (np.full((9, 3, 3, 5), V), "d1=0.2 d2=100 d3=100", "four or more axes"),
        (np.full(5, V), "d1=100 unit1=m", "is depth"),
        (np.full(5, V), "d1=200", "add unit1=ms"),
        ([V, 0, V], "d1=0.2", "holds 0 at 0.2 s"),
        ([V, np.nan], "d1=0.2", "positive and finite"),
        ([2, 2.5], "d1=0.2", "far too slow"),
    ],
)
def test_a_velocity_file_that_does_not_fit(values, keys, cause):
    with pytest.raises(sfcrs.InputError, match=cause):
        sfcrs.crsmig3(stack_file(FLAT, 6, 6, "unit2=m"), vel=write_rsf("v.rsf", values, keys))


def test_a_velocity_cube_that_misses_a_part():
    write_rsf("v.rsf", np.full((2, 2, 1), V), f"d1=1 d2=20 d3=20 o2={FLAT.origin.real} o3={FLAT.origin.imag}")
    with pytest.warns(sfcrs.InputWarning, match="bins lie beside vel=v.rsf"):
        sfcrs.crsmig3(stack_file(FLAT, 6, 6), vel="v.rsf")


@pytest.mark.parametrize(
    ("keys", "options", "cause"),
    [
        ("", {"vel": None}, "either vel="),
        ("", {"vel": np.ones(7)}, r"give a number, \(110,\) or \(6, 6, 110\)"),
        ("", {"trust": True}, "needs prestack data"),
        ("", {"datum": 10}, "has no datum"),
        ("", {"x0": 0, "y0": 0, "nx": 5, "ny": 5}, "miss the survey"),
        ("crs_quantity=vfast", {}, "not seismic amplitudes"),
        ("crs_migrated=y", {}, "migrated already"),
        ("d2=-25", {}, "runs backward"),
        ("n2=36 n3=1", {}, "one line of a cube"),
    ],
)
def test_mistakes(keys, options, cause):
    with pytest.raises(sfcrs.InputError, match=cause):
        sfcrs.crsmig3(stack_file(FLAT, 6, 6, keys), **{"vel": V} | options)


def test_a_straight_line_is_sent_to_sfcspmp():
    with pytest.raises(sfcrs.InputError, match="migrate it with sfcspmp$"):
        migrated(FLAT, sy=np.zeros(len(FLAT.stations[0])), gy=np.zeros(len(FLAT.stations[0])))
