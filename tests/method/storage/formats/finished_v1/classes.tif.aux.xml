<PAMDataset>
  <PAMRasterBand band="1">
    <Description>class</Description>
    <CategoryNames>
      <Category></Category>
      <Category>1</Category>
      <Category>2</Category>
      <Category>3</Category>
      <Category>new 1</Category>
    </CategoryNames>
  </PAMRasterBand>
</PAMDataset>
