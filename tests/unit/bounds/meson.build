unit_tests += {
  'affine': files('test_affine.c'),
  'boxes': files('test_boxes.c'),
  'bounds_properties': files('test_properties.c'),
}
