// The network of an image and its solver, on images whose answers are known.

#include <interflux/internal/scans/scan_solver.h>
#include <interflux/internal/scans/surface_survey.h>

#include <gtest/gtest.h>

#include <cmath>

using namespace Interflux::internal::Scans;

namespace
{
  /// Material 1 is where `depth(x, y, z)` at a voxel's centre is positive.
  template <typename Depth>
  Microstructure draw(const Slab &slab, const Depth &depth, const bool is_grey)
  {
    LargeArray<MaterialIndex> materials(slab.size());
    LargeArray<float>         greys(slab.size());
    slab.for_rows([&](const Row &row) {
      for (Index x = 0; x < slab.grid.extent[0]; ++x)
        {
          greys[row.start + x]     = depth(x + 0.5, row.y + 0.5, row.z + 0.5);
          materials[row.start + x] = greys[row.start + x] > 0;
        }
    });
    Microstructure voxels(slab, std::move(materials), 2);
    if (is_grey)
      voxels.follow_contour(std::move(greys));
    else
      voxels.smooth();
    return voxels;
  }
} // namespace

TEST(Scan, SlantedChannelsCarryTheirCrossSection)
{
  const Slab slab({2, {48, 48, 1}, {1, 1, 1}, {}, {true, true, false}},
                  MPI_COMM_SELF);
  // Bands along (2, 1) that fill 40% of the plane. Four fifths of a gradient
  // along x drives a flux along x.
  const auto depth = [](const double x, const double y, double) {
    return 0.2 - std::abs(std::remainder((x - 2 * y + 0.2) / 48, 1.));
  };
  const Microstructure voxels = draw(slab, depth, true);
  const Laws           laws({0, 1});
  Network              network(voxels, laws);
  EXPECT_NEAR(ScanSolver(network).cell_problem(0, {}).dissipation / (48 * 48),
              0.4 * 0.8,
              3e-3);
}

TEST(Scan, PiecesThatDoNotWrapRoundConductNothing)
{
  const Slab slab({3, {15, 15, 15}, {1, 1, 1}, {}, {true, true, true}},
                  MPI_COMM_SELF);
  // A rod along z that lies across the period's edge in x.
  const auto depth = [](const double x, const double y, double) {
    return 4 - std::hypot(std::remainder(x, 15.), y - 7);
  };
  const Microstructure voxels = draw(slab, depth, false);
  const Laws           laws({0, 1});
  Network              network(voxels, laws);
  ScanSolver           solver(network);
  EXPECT_EQ(solver.cell_problem(0, {}).dissipation, 0);
  EXPECT_GT(solver.cell_problem(2, {}).dissipation, 0);
}

TEST(Scan, IslandsAreCounted)
{
  const Slab slab({2, {40, 30, 1}}, MPI_COMM_SELF);
  // Four by three discs, none of which touches a plate.
  const auto depth = [](const double x, const double y, double) {
    return 3 - std::hypot(std::fmod(x, 10) - 5, std::fmod(y, 10) - 5);
  };
  const Microstructure voxels = draw(slab, depth, false);
  const Laws           laws({0, 1});
  Network              network(voxels, laws);
  const ScanField      field = ScanSolver(network).between_plates(0, {});
  EXPECT_EQ(field.n_floating, 12U);
  EXPECT_EQ(field.iterations, 0U);
}

TEST(Scan, AThinnedSurfaceKeepsItsAreaAndEnclosesItsVolume)
{
  const Slab slab({3, {40, 40, 40}}, MPI_COMM_SELF);
  const auto depth = [](const double x, const double y, const double z) {
    return 15 - std::hypot(x - 20.1, y - 20.2, z - 20.3);
  };
  const Microstructure  voxels = draw(slab, depth, true);
  const Laws            laws({1, 2});
  Network               network(voxels, laws);
  ScanSolver            solver(network);
  const Surface         surface(voxels, {});
  const ScanField       field = solver.between_plates(0, {});
  const SurfaceFlux     flux(surface, network, field.u);
  const SurfaceSurvey   survey(flux, {voxels.n_facets() / 3, true});
  const ThinnedSurface &thinned = *survey.thinned;

  double               area = 0, volume = 0;
  std::vector<Vector3> points;
  for (const ThinnedSurface::Layer &layer : thinned.layers)
    for (const ThinnedSurface::Point &point : layer.points)
      {
        area += thinned.values(point).weight;
        points.push_back(thinned.position(point));
      }
  EXPECT_LT(points.size(), voxels.n_facets() / 3);
  const Vector3 *own = points.data();
  for (const ThinnedSurface::Layer &layer : thinned.layers)
    {
      const std::uint32_t *cell = layer.corners.data();
      for (const std::uint8_t count : layer.n_corners)
        {
          for (unsigned int k = 2; k < count; ++k)
            for (unsigned int d = 0; d < 3; ++d)
              {
                const Vector3 a = own[cell[0]], b = own[cell[k - 1]],
                              c = own[cell[k]];
                volume += a[d] *
                          (b[(d + 1) % 3] * c[(d + 2) % 3] -
                           b[(d + 2) % 3] * c[(d + 1) % 3]) /
                          6;
              }
          cell += count;
        }
      own += layer.points.size();
    }
  EXPECT_NEAR(area / (4 * M_PI * 15 * 15), 1, 0.003);
  EXPECT_NEAR(volume / (4 * M_PI * 15 * 15 * 15 / 3), 1, 0.025);
}

TEST(Scan, TheFluxAlongAWallHasItsDistribution)
{
  const Slab slab({3, {8, 8, 200}}, MPI_COMM_SELF);
  const auto depth = [](const double x, double, double) { return 4 - x; };
  const Microstructure voxels = draw(slab, depth, true);
  const Laws           laws({0, 1});
  const Network        network(voxels, laws);
  // |v| = z rises evenly along the wall.
  LargeArray<double> u(slab.size());
  for (Index i = 0; i < slab.size(); ++i)
    {
      const Index layer = i / slab.stride[2] - Slab::halo;
      u[i]              = std::pow(static_cast<double>(layer) + 0.5, 2) / 2;
    }
  const Surface       surface(voxels, {});
  const SurfaceFlux   flux(surface, network, u);
  const SurfaceSurvey survey(flux, {0, false, true});
  for (const double share : {0.1, 0.5, 0.9})
    EXPECT_NEAR(survey.statistics->quantile(0, share), 200 * share, 0.3);
  EXPECT_EQ(survey.totals[0].candidates[0].list[0].place[2], 200);
  EXPECT_DOUBLE_EQ(survey.totals[0].area, 8 * 200);
}
