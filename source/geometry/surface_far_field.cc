#include <interflux/internal/geometry/surface_far_field.h>

#include <algorithm>

namespace Interflux::internal
{
  FarField::FarField(const SurfaceDistance                    &exact,
                     const std::array<SurfaceMesh::Vector, 2> &bounds)
    : exact(exact)
  {
    // A lattice is needed up to four spacings of the next coarser one away.
    constexpr std::size_t margin = 9;

    const SurfaceMesh::Vector size = difference(bounds[1], bounds[0]);
    for (int boxes = 1; boxes <= 64; boxes *= 2)
      {
        Lattice &lattice = lattices.emplace_back();
        lattice.spacing  = *std::max_element(size.begin(), size.end()) / boxes;
        for (unsigned int axis = 0; axis < 3; ++axis)
          {
            lattice.origin[axis] = bounds[0][axis] - margin * lattice.spacing;
            lattice.extent[axis] =
              static_cast<std::size_t>(size[axis] / lattice.spacing) +
              2 * margin + 2;
          }
        lattice.nodes = std::vector<Node>(
          lattice.extent[0] * lattice.extent[1] * lattice.extent[2]);
      }
  }

  double FarField::interpolate(const Lattice             &lattice,
                               const SurfaceMesh::Vector &point) const
  {
    std::array<std::size_t, 3> box;
    SurfaceMesh::Vector        within;
    for (unsigned int axis = 0; axis < 3; ++axis)
      {
        const double x = (point[axis] - lattice.origin[axis]) / lattice.spacing;
        if (!(x >= 0 && x < static_cast<double>(lattice.extent[axis] - 1)))
          return 0;
        box[axis]    = static_cast<std::size_t>(x);
        within[axis] = x - static_cast<double>(box[axis]);
      }

    double sum = 0;
    for (unsigned int corner = 0; corner < 8; ++corner)
      {
        SurfaceMesh::Vector position;
        std::size_t         index  = 0;
        double              weight = 1;
        for (unsigned int axis = 0; axis < 3; ++axis)
          {
            const std::size_t upper = corner >> axis & 1;
            position[axis] =
              lattice.origin[axis] +
              static_cast<double>(box[axis] + upper) * lattice.spacing;
            index = index * lattice.extent[axis] + box[axis] + upper;
            weight *= upper == 1 ? within[axis] : 1 - within[axis];
          }

        // Threads that meet at a node store the same numbers.
        Node &node = lattice.nodes[index];
        if (!node.known)
          {
            const auto [value, gradient] = exact.at(position);
            node.value                   = value;
            std::copy(gradient.begin(), gradient.end(), node.gradient.begin());
            node.known = true;
          }

        // Half of the gradient's term makes the sum exact for quadratics.
        const SurfaceMesh::Vector gradient = {
          node.gradient[0], node.gradient[1], node.gradient[2]};
        sum += weight *
               (node.value + dot(gradient, difference(point, position)) / 2);
      }
    return sum;
  }

  double FarField::value(const SurfaceMesh::Vector &point) const
  {
    double sum = 0, remaining = 1;
    for (const Lattice &lattice : lattices)
      {
        const double estimate = interpolate(lattice, point);
        const double share =
          std::clamp(std::abs(estimate) / lattice.spacing - 3, 0., 1.);
        sum += remaining * share * estimate;
        remaining *= 1 - share;
        if (share == 1)
          return sum;
      }
    return sum + remaining * exact.at(point).value;
  }
} // namespace Interflux::internal
