#include <interflux/internal/geometry/solids/coordinates.h>
#include <interflux/internal/scans/local_recovery.h>
#include <interflux/internal/scans/voxel_flux.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// On spheres, the ripple alone makes the misfit of a linear fit up to 1.5
    /// times that of the quartic. A true curvature of u makes it 4 times or
    /// more.
    constexpr double tolerated_misfit = 1.6;

    /// A misfit below this share of the drop over a voxel is no reason for a
    /// higher degree.
    constexpr double negligible_misfit = 1e-4;

    /// The terraces of a segmented image bend u over several voxels. What they
    /// add to the misfit of a linear fit stays below this share of the drop
    /// over a voxel, in 2D and in 3D.
    constexpr std::array<double, 2> terrace_misfits = {0.09, 0.065};

    /// The radius of the check, over that of the fit.
    constexpr double check_share = 0.8;

    /// The conductivity at the origin is as uncertain as it varies within this
    /// many voxels.
    constexpr double conductivity_reach = 1.5;
  } // namespace

  LocalRecovery::LocalRecovery(const Network            &network,
                               const ScanField          &field,
                               const Neighborhood::Body &body,
                               const double              radius)
  {
    const ImageGrid           &grid    = network.slab.grid;
    const Neighborhood::Voxel &nearest = body.voxels[0];
    const Laws::Material      &law     = network.laws[nearest.material];
    const bool is_harmonic = !law.varies() && law.reaction.is_zero() &&
                             field.loads.is_passive(nearest.material) &&
                             field.storing.empty();
    Vector3 laplacian = {};
    for (unsigned int d = 0; d < grid.dim; ++d)
      {
        to_flux[d]   = -nearest.conductivity[d] / grid.spacing[d];
        laplacian[d] = is_harmonic ? -to_flux[d] / grid.spacing[d] : 0;
      }

    std::vector<PolynomialFit::Sample> samples;
    double                             variation = 0;
    for (const Neighborhood::Voxel &voxel : body.voxels)
      {
        samples.push_back({voxel.offset, voxel.u});
        for (unsigned int d = 0;
             d < grid.dim && length(voxel.offset) < conductivity_reach;
             ++d)
          variation = std::max(
            variation,
            std::abs(voxel.conductivity[d] / nearest.conductivity[d] - 1));
      }

    const PolynomialFit fit(
      grid.dim, PolynomialFit::most_degree, samples, radius, laplacian);
    const PolynomialFit::Polynomial linear = fit.polynomial(1);
    const double                    drop   = length(linear.gradient({})),
                 least                     = fit.misfit(fit.highest_degree()),
                 enough =
                   std::max(tolerated_misfit * least, negligible_misfit * drop),
                 bend = std::sqrt(std::pow(fit.misfit(1), 2) - least * least),
                 terraces = body.borders.empty() ||
                                network.microstructure.follows_greys() ?
                              0 :
                              terrace_misfits.at(grid.dim - 2) * drop;
    unsigned int degree   = 1;
    while (fit.misfit(degree) > enough && bend > terraces)
      ++degree;
    chosen = fit.polynomial(degree);
    misfit = fit.misfit(degree);

    // Just above the terraces' level, the higher terms set in gradually.
    const double doubted = degree > 1 ? std::pow(terraces / bend, 4) : 0;
    for (std::size_t k = 0; k < chosen.coefficients.size(); ++k)
      chosen.coefficients[k] +=
        doubted *
        ((k < linear.coefficients.size() ? linear.coefficients[k] : 0) -
         chosen.coefficients[k]);

    degree = std::min(degree + 1, PolynomialFit::most_degree);
    check =
      PolynomialFit(grid.dim, degree, samples, check_share * radius, laplacian)
        .polynomial(degree);
    noise = misfit / 2 * -*std::min_element(to_flux.begin(), to_flux.end()) +
            variation * length(at({}).flux);
  }

  LocalRecovery::Values
  LocalRecovery::values_of(const PolynomialFit::Polynomial &polynomial,
                           const Vector3                   &offset) const
  {
    Values values = {polynomial.value(offset), polynomial.gradient(offset)};
    for (unsigned int d = 0; d < 3; ++d)
      values.flux[d] *= to_flux[d];
    return values;
  }
} // namespace Interflux::internal::Scans
