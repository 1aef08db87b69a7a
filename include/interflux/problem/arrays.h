#ifndef interflux_problem_arrays_h
#define interflux_problem_arrays_h

#include <array>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

namespace Interflux
{
  /// A view of one number for each voxel of a picture or a stack.
  struct Image
  {
    /// An empty view.
    Image() = default;

    /// A view of samples in which x runs fastest. They are not copied, and must
    /// last until run() returns.
    template <typename Number>
    Image(const Number *samples, const std::array<std::size_t, 3> &extent)
      : data(samples)
      , kind(std::is_floating_point_v<Number> ? 'f' :
             std::is_signed_v<Number>         ? 'i' :
                                                'u')
      , bits(8 * sizeof(Number))
      , extent(extent)
      , strides{{1,
                 static_cast<std::ptrdiff_t>(extent[0]),
                 static_cast<std::ptrdiff_t>(extent[0] * extent[1])}}
    {}

    const void *data = nullptr; ///< The first voxel's sample.
    /// As in NumPy: `u` for unsigned integers, `i` for signed, `f` for floats.
    char         kind = 'u';
    unsigned int bits = 8; ///< Of one sample.
    /// The voxels along x, y and z. A picture has one along z.
    std::array<std::size_t, 3> extent = {};
    /// The distances between neighbours along x, y and z, counted in samples.
    std::array<std::ptrdiff_t, 3> strides = {};
    /// Optional: what keeps the samples alive.
    std::shared_ptr<const void> owner;
  };

  /// A closed surface round some solids, as an STL file would hold it.
  struct Triangles
  {
    std::vector<std::array<double, 3>> vertices; ///< Their coordinates.
    /// The corners of each triangle, as places in `vertices`, in any order.
    std::vector<std::array<unsigned int, 3>> faces;
  };
} // namespace Interflux

#endif
