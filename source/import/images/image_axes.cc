#include <interflux/internal/import/images/image_axes.h>

#include <algorithm>
#include <tuple>

namespace Interflux::internal
{
  void arrange_by_axes(const GeometryFile                 &file,
                       const ImageRequest                 &request,
                       std::vector<StackDescription::Axis> axes,
                       GreyImage                          &image)
  {
    const auto named = [&](const char name) {
      return std::find_if(axes.begin(), axes.end(), [&](const auto &axis) {
        return axis.name == name;
      });
    };
    // Axes without a name take those that are left.
    for (const char name : {'X', 'Y', 'Z', 'C'})
      if (named(name) == axes.end() && named('?') != axes.end())
        named('?')->name = name;

    std::array<std::size_t, 3> strides = {};
    std::size_t                stride = 1, first = 0;
    VoxelGrid                  grid;
    for (auto axis = axes.begin(); axis != axes.end(); stride *= (axis++)->size)
      if (named(axis->name) != axis || axis->name == 'T' || axis->name == '?')
        file.refuse(sentence(axis->name == 'T' ? "is a series in time" :
                                                 "has too many axes",
                             ". Save the picture or stack of one time."));
      else if (axis->name == 'C')
        first = stride * chosen_channel(file, request, axis->size);
      else
        std::tie(grid.extent.at(axis->name - 'X'),
                 strides.at(axis->name - 'X')) = std::pair(axis->size, stride);
    if (stride != image.grid.size())
      file.refuse(
        "has other pages than its description says. Export it again.");
    check_image_size(file, request, grid);

    for (VoxelValues *field : {&image.values, &image.shown})
      if (!field->empty())
        {
          VoxelValues sorted;
          sorted.reserve(grid.size());
          for (std::size_t z = 0; z < grid.extent[2]; ++z)
            for (std::size_t y = 0; y < grid.extent[1]; ++y)
              for (std::size_t x = 0; x < grid.extent[0]; ++x)
                sorted.push_back((*field)[first + x * strides[0] +
                                          y * strides[1] + z * strides[2]]);
          *field = std::move(sorted);
        }
    image.grid = grid;
    image.notes.emplace_back(
      "The image's axes are taken by the names that the file gives them.");
  }
} // namespace Interflux::internal
