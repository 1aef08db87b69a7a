// The plainest fast solver for a scan, to measure the program against: finite
// volumes on the staircase of the pores, between plates along z. It reads a
// cube of bytes in which 0 conducts, writes no field, and reports in a line of
// JSON.

#include <array>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

namespace
{
  using Vector = std::vector<float>;

  /// A cube of cells in one array, with an empty page before and after it.
  struct Grid
  {
    explicit Grid(const long side)
      : side(side)
      , page(side * side)
      , end(page * (side + 1))
    {
      for (Vector *vector :
           {&links[0], &links[1], &links[2], &diagonal, &load, &value, &rest})
        vector->resize(end + page);
    }

    /// Set @p out to @p base plus @p sign times the matrix times @p in.
    void multiply(const Vector &in,
                  const float   sign,
                  const Vector *base,
                  Vector       &out) const
    {
      const float *u = in.data(), *x = links[0].data(), *y = links[1].data(),
                  *z     = links[2].data();
      const float *start = base != nullptr ? base->data() : u,
                  keep   = base != nullptr;
#pragma omp simd
      for (long i = page; i < end; ++i)
        out[i] =
          keep * start[i] +
          sign * (diagonal[i] * u[i] - x[i] * u[i + 1] - x[i - 1] * u[i - 1] -
                  y[i] * u[i + side] - y[i - side] * u[i - side] -
                  z[i] * u[i + page] - z[i - page] * u[i - page]);
    }

    /// A step of Jacobi's method, with the best damping for seven points.
    void relax(const Vector &residual)
    {
#pragma omp simd
      for (long i = page; i < end; ++i)
        value[i] += 6.f / 7 * residual[i] / (diagonal[i] + (diagonal[i] == 0));
    }

    /// Call `work(cell, parent, coordinates)`.
    template <typename Work>
    void for_children(const Grid &coarse, const Work &work) const
    {
      for (long z = 0, i = page; z < side; ++z)
        for (long y = 0; y < side; ++y)
          for (long x = 0; x < side; ++x, ++i)
            work(i,
                 (z / 2 + 1) * coarse.page + y / 2 * coarse.side + x / 2,
                 std::array{x, y, z});
    }

    long                  side, page, end;
    std::array<Vector, 3> links;
    Vector                diagonal, load, value, rest;
  };

  Grid read_pores(const char *path, const long side)
  {
    Grid              grid(side);
    std::vector<char> solid(grid.end + grid.page, 1);
    std::ifstream     file(path, std::ios::binary);
    file.exceptions(std::ios::failbit);
    file.read(&solid[grid.page], side * grid.page);
    const std::array<long, 3> steps = {1, side, grid.page};
    grid.for_children(grid, [&](const long i, long, const auto &at) {
      if (solid[i] != 0)
        return;
      for (int d = 0; d < 3; ++d)
        if (at[d] + 1 < side && solid[i + steps[d]] == 0)
          {
            grid.links[d][i] = 1;
            ++grid.diagonal[i];
            ++grid.diagonal[i + steps[d]];
          }
      grid.diagonal[i] += at[2] == 0 || at[2] + 1 == side ? 2 : 0;
      grid.load[i]  = at[2] + 1 == side ? 2 : 0;
      grid.value[i] = (at[2] + 0.5) / side;
    });
    return grid;
  }

  Grid coarsened(const Grid &fine)
  {
    Grid coarse((fine.side + 1) / 2);
    fine.for_children(coarse,
                      [&](const long i, const long parent, const auto &at) {
                        coarse.diagonal[parent] += fine.diagonal[i];
                        for (int d = 0; d < 3; ++d)
                          if (at[d] % 2 == 1)
                            coarse.links[d][parent] += fine.links[d][i];
                          else
                            coarse.diagonal[parent] -= 2 * fine.links[d][i];
                      });
    return coarse;
  }

  /// Improve the value on a level by a W-cycle.
  void
  improve(std::vector<Grid> &grids, const std::size_t level, const bool is_zero)
  {
    Grid &grid = grids[level];
    if (is_zero)
      grid.value.assign(grid.value.size(), 0);
    else
      grid.multiply(grid.value, -1, &grid.load, grid.rest);
    grid.relax(is_zero ? grid.load : grid.rest);
    if (level + 1 < grids.size())
      {
        Grid &coarse = grids[level + 1];
        grid.multiply(grid.value, -1, &grid.load, grid.rest);
        coarse.load.assign(coarse.load.size(), 0);
        grid.for_children(coarse,
                          [&](const long i, const long parent, const auto &) {
                            coarse.load[parent] += grid.rest[i];
                          });
        improve(grids, level + 1, true);
        improve(grids, level + 1, false);
        // Constant interpolation falls short by nearly a half.
        grid.for_children(coarse,
                          [&](const long i, const long parent, const auto &) {
                            grid.value[i] += 1.8f * coarse.value[parent];
                          });
      }
    grid.multiply(grid.value, -1, &grid.load, grid.rest);
    grid.relax(grid.rest);
  }

  double dot(const Vector &a, const Vector &b)
  {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < a.size(); ++i)
      sum += 1. * a[i] * b[i];
    return sum;
  }
} // namespace

int main(const int argc, char **argv)
{
  if (argc != 3)
    return std::fputs("Usage: staircase_baseline FILE SIDE\n", stderr), 2;
  const auto        start = std::chrono::steady_clock::now();
  std::vector<Grid> grids;
  grids.push_back(read_pores(argv[1], std::stol(argv[2])));
  while (grids.back().side > 2)
    grids.push_back(coarsened(grids.back()));

  // With the plates at 0 and 1, the conductance is the least dissipation.
  Grid  &top = grids[0];
  Vector direction(top.load.size());
  double conductance = dot(top.load, top.load) / 2 - dot(top.load, top.value);
  top.multiply(top.value, -1, &top.load, top.load);
  conductance -= dot(top.load, top.value);
  for (double gain = conductance, before = 1; gain > 1e-5 * conductance;)
    {
      improve(grids, 0, true);
      const double now = dot(top.load, top.value);
      for (std::size_t i = 0; i < direction.size(); ++i)
        direction[i] = top.value[i] + float(now / before) * direction[i];
      top.multiply(direction, 1, nullptr, top.rest);
      const double length = now / dot(direction, top.rest);
      for (std::size_t i = 0; i < direction.size(); ++i)
        top.load[i] -= float(length) * top.rest[i];
      gain   = length * now;
      before = now;
      conductance -= gain;
    }

  const std::chrono::duration<double> seconds =
    std::chrono::steady_clock::now() - start;
  std::printf("{\"compute\": %g, \"dofs\": %ld, \"conductivity\": %.8g}\n",
              seconds.count(),
              top.page * top.side,
              conductance / top.side);
}
